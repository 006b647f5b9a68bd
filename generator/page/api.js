// SPDX-License-Identifier: GPL-2.0-or-later
// Calls the generator. A token is kept for this tab alone, and is never a cookie.
import {byId} from "./dom.js";

const login = byId("login");

login.querySelector("form").addEventListener("submit", event => {
  event.preventDefault();
  sessionStorage.setItem("token", event.target.elements.token.value.trim());
  event.target.reset();
  login.close();
});

// Gives the answer, or throws an error that has the cause, and a status if one came.
export async function call(method, path, body) {
  if (login.open) await new Promise(done => login.addEventListener("close", done, {once: true}));
  const token = sessionStorage.getItem("token");
  const response = await fetch(`v1/${path}`, {
    method,
    body: body && JSON.stringify(body),
    headers: {"Content-Type": "application/json", ...token && {Authorization: `Bearer ${token}`}},
    signal: AbortSignal.timeout(/^(map$|gain$|what-if$|link\?)/.test(path) ? 130000 : 15000),
  });
  const answer = await response.json();
  if (response.ok) return answer;
  if (response.status === 401 && !login.open && token === sessionStorage.getItem("token")) {
    login.querySelector("p").textContent = token ? answer.error : "";
    login.showModal();
  }
  throw Object.assign(new Error(answer.error), {status: response.status});
}
