# shellcheck shell=bash
# Runs the packages' units under a real systemd. scripts/prove-install starts it in a throwaway tree.
# The units run on "middle", which forwards between two routers in namespaces: west and east.
set -Eeuo pipefail
[[ -d /packages && $(systemd-detect-virt --container) == container-other ]] || exit 2
trap 'echo "failed at line $LINENO: $BASH_COMMAND"; journalctl --no-pager -n 40' ERR

eventually() {
    for _ in {1..900}; do
        "$@" &>/dev/null && return
        sleep 0.1
    done
    "$@"
}

fails() { ! "$@"; }
prints() { [[ $("${@:2}") == *$1* ]]; }
main_pid() { systemctl show --value --property MainPID "$1"; }
is_replaced() { systemctl is-active "$1" && [[ $(main_pid "$1") != "$2" ]]; }
tamperings() { mcpr show metrics | grep ^mcprd_kernel_tamperings_total; }
holds_nothing() { [[ -z $(ip route show table all proto 77) ]]; }
crosses() { ip netns exec west ping -q -c 1 -W 1 -I 10.255.0.1 10.255.0.2; }

neighbour() {
    ip netns add "$1"
    ip link add "$1" up type veth peer name eth0 netns "$1"
    ip address add "10.0.$2.1/24" dev "$1"
    ip -n "$1" address add "10.0.$2.2/24" dev eth0
    ip -n "$1" address add "10.255.0.$2/32" dev lo
    ip -n "$1" link set eth0 up
    ip -n "$1" link set lo up
    ip netns exec "$1" mcprd --hostname "$1" --interface eth0 --passive lo --socket "/run/$1.sock" \
        &>"/run/$1.log" &
}

# Pings between the loopbacks, which only mcprd's routes lead to, while the command runs.
keeps_forwarding() {
    local before pinger
    before=$(main_pid mcprd)
    ip netns exec west ping -q -i 0.01 -c 600 -I 10.255.0.1 10.255.0.2 >/run/ping &
    pinger=$!
    sleep 0.5
    "$@" >/dev/null
    eventually is_replaced mcprd "$before"
    wait "$pinger"
    echo "$*: $(grep transmitted /run/ping)"
    grep -q ' 600 received' /run/ping
}

echo "Installing has started nothing, and has left forwarding alone."
systemctl start basic.target
dpkg -i /packages/*.deb >/dev/null
for unit in mcprd mcpr-gen mcpr-host; do
    fails systemctl --quiet is-enabled "$unit"
    fails systemctl --quiet is-active "$unit"
done
fails grep -rqs mcpr /etc/sysctl.d /usr/lib/sysctl.d

echo "Without a configuration the router fails, once."
fails systemctl start mcprd 2>/dev/null
prints NRestarts=0 systemctl show mcprd

echo "FRR routes between west and east."
neighbour west 1
neighbour east 2
sysctl --quiet -w net.ipv4.ip_forward=1
sed -i s/^isisd=no/isisd=yes/ /etc/frr/daemons
net=49.0001.0000.0000.0003.00
{
    printf 'router isis core\n lsp-gen-interval 1\n is-type level-2-only\n net %s\n' $net
    printf 'interface %s\n ip router isis core\n isis network point-to-point\n' west east
} >/etc/frr/frr.conf
systemctl restart frr
eventually crosses

echo "mcprd takes its place, as in docs/deploying.md."
printf '%s\n' "hostname = middle" "net = $net" "overload = true" "interface west {}" \
    "interface east {}" >/etc/mcpr/mcprd.conf
mcprd -n -c /etc/mcpr/mcprd.conf
cp /usr/share/mcpr/sysctl.d/70-mcpr-router.conf /etc/sysctl.d/
sysctl --quiet -p /etc/sysctl.d/70-mcpr-router.conf
mcpr doctor
vtysh -c 'show running-config isisd no-header' >/etc/mcpr/isisd.saved
vtysh -c configure -c 'router isis core' -c set-overload-bit
eventually fails crosses
vtysh -c configure -c 'no router isis core' -c end -c 'write memory'
systemctl enable --now mcprd
eventually prints 10.0.2.2 mcpr show neighbors
eventually prints 10.255.0.2 mcpr show routes
fails crosses &>/dev/null
sed -i '/^overload/d' /etc/mcpr/mcprd.conf && systemctl reload mcprd
eventually crosses

echo "The generator's plan arrives over TLS."
cd "$(mktemp -d)"
mcpr-cert pki generator gen && mcpr-cert pki router middle && mcpr-cert pki host h1
install -m 640 -g mcpr-gen pki/gen.pem pki/gen.key /etc/mcpr/
install -m 640 -g mcprd pki/middle.pem pki/middle.key /etc/mcpr/
install -m 640 -g mcpr-host pki/h1.pem pki/h1.key /etc/mcpr/
install -m 644 pki/ca.pem /etc/mcpr/
tls() { printf 'tls-%s = /etc/mcpr/%s\n' cert "$1.pem" key "$1.key" ca ca.pem; }
{ echo "listen = '[::]:7479'" && tls gen; } >/etc/mcpr/mcpr-gen.conf
{ echo "generator = '10.0.1.1:7479'" && tls middle; } >>/etc/mcpr/mcprd.conf
systemctl enable --now mcpr-gen
systemctl reload mcprd
eventually test -s /var/lib/mcpr/plan.json
eventually prints accepted mcpr-gen --state-dir /var/lib/mcpr-gen --status
eventually prints 61440 mcpr show substrates

echo "A reload applies a sound file and fails on a broken one."
for unit in mcprd mcpr-gen; do
    systemctl reload "$unit"
    echo nonsense >>"/etc/mcpr/$unit.conf"
    fails systemctl reload "$unit" 2>/dev/null
    sed -i '$d' "/etc/mcpr/$unit.conf"
    systemctl --quiet is-active "$unit"
done

echo "A restart, an upgrade and a crash lose no packet."
keeps_forwarding systemctl restart mcprd
keeps_forwarding dpkg -i /packages/mcpr-router_*.deb
keeps_forwarding systemctl kill --signal KILL mcprd

echo "A restart into a broken file leaves the old routes."
echo nonsense >>/etc/mcpr/mcprd.conf
fails systemctl restart mcprd 2>/dev/null
crosses >/dev/null
sed -i '$d' /etc/mcpr/mcprd.conf
systemctl start mcprd
eventually prints 10.255.0.2 mcpr show routes

echo "The watchdog replaces a frozen router."
frozen=$(main_pid mcprd)
kill -STOP "$frozen"
sleep 25
eventually is_replaced mcprd "$frozen"
eventually crosses

echo "The generator has fed its watchdog meanwhile."
prints NRestarts=0 systemctl show mcpr-gen

echo "The router keeps its plan without the generator."
systemctl stop mcpr-gen
eventually prints 61440 mcpr show substrates

echo "The unit cannot read /home, and a reload backs out of substrates."
install -m 644 /var/lib/mcpr/plan.json /home/plan.json
sed -i 's|^generator.*|plan = /home/plan.json|' /etc/mcpr/mcprd.conf
mcprd -n -c /etc/mcpr/mcprd.conf
fails systemctl reload mcprd 2>/dev/null
sed -i '/^plan/d' /etc/mcpr/mcprd.conf && systemctl reload mcprd
eventually fails prints 'proto 77' ip rule

echo "Removing the package removes the routes."
dpkg --remove mcpr-router >/dev/null
holds_nothing
dpkg -i /packages/mcpr-router_*.deb >/dev/null
systemctl enable --now mcprd
eventually crosses

echo "systemd-networkd leaves the router's objects alone."
sleep 2
before=$(tamperings)
printf '[Match]\nName=west east\n[Network]\nKeepConfiguration=yes\n' >/etc/systemd/network/lab.network
systemctl restart systemd-networkd
eventually grep -rE 'ADMIN_STATE=configur' /run/systemd/netif/links
sleep 2
[[ $(tamperings) == "$before" ]]
crosses >/dev/null
systemctl stop systemd-networkd.socket systemd-networkd

echo "Backing out removes the routes, and FRR takes over again."
mcpr drain
systemctl disable --now mcprd
holds_nothing
vtysh -f /etc/mcpr/isisd.saved && vtysh -c 'write memory'
rm /etc/sysctl.d/70-mcpr-router.conf
eventually crosses

echo "The host agent sets its sysctls, and restores them even after a crash."
before=$(sysctl net.mptcp)
echo 'OPTIONS=-k 3' >/etc/mcpr/mcpr-host.env
mcpr doctor host
systemctl enable --now mcpr-host
[[ $(sysctl net.mptcp) != "$before" ]]
systemctl reload mcpr-host
prints 63488 mcpr-host --status
crashed=$(main_pid mcpr-host)
kill -KILL "$crashed"
eventually is_replaced mcpr-host "$crashed"
systemctl stop mcpr-host
[[ $(sysctl net.mptcp) == "$before" ]]

echo "The host agent reaches the generator over TLS."
echo OPTIONS=--generator 10.0.1.1:7479 --tls-cert /etc/mcpr/h1.pem --tls-key /etc/mcpr/h1.key \
    --tls-ca /etc/mcpr/ca.pem >/etc/mcpr/mcpr-host.env
systemctl start mcpr-gen mcpr-host
eventually prints 62805 mcpr-host --status
