# shellcheck shell=bash disable=SC2034
# The Debian packages that each script needs, and how it gets them. Sourced, not run.

BUILD_PACKAGES=(
    autoconf automake gcc libc6-dev make pkg-config protobuf-c-compiler python3
    libcmocka-dev libconfuse-dev libev-dev libglpk-dev libigraph-dev libjansson-dev
    libnl-3-dev libnl-genl-3-dev libprotobuf-c-dev libssl-dev liburcu-dev libxml2-dev
    libcap-dev libsystemd-dev libmicrohttpd-dev libcurl4-openssl-dev libpcap-dev libunistring-dev
)
LAB_PACKAGES=(iperf3 iproute2 iputils-ping mptcpize netbase nftables openssl procps util-linux)
FUZZ_PACKAGES=(clang libclang-rt-dev llvm)
BENCH_PACKAGES=(g++ libboost-graph-dev python3-matplotlib)
CHECK_PACKAGES=(
    bird2 chromium chromium-driver python3-jsonschema python3-selenium
    clang-format clang-tidy flake8 frr git mandoc mypy shellcheck systemd traceroute tshark
    python3-matplotlib python3-networkx python3-pytest python3-pytest-timeout python3-pytest-xdist python3-scipy
)

as_root() {
    if ((EUID == 0)); then
        "$@"
    else
        sudo "$@"
    fi
}

install_packages() {
    local package missing=()
    if ! command -v dpkg-query >/dev/null; then
        echo "This is not Debian; install the equivalents of: $*" >&2
        return
    fi
    for package in "$@"; do
        [[ $(dpkg-query -W -f '${db:Status-Status}' "$package" 2>/dev/null) == installed* ]] ||
            missing+=("$package")
    done
    ((${#missing[@]})) || return 0
    echo "Installing ${missing[*]}" >&2
    as_root apt-get -qq update >&2
    as_root env DEBIAN_FRONTEND=noninteractive \
        apt-get -qq install --no-install-recommends "${missing[@]}" >&2
}
