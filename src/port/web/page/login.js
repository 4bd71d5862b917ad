// The form that stands in for a view which needs the password, and the button that logs out.
import { post } from "./api.js";
import { byId, fill } from "./dom.js";

/** @param {(session: Session) => void} changed */
export function offerLogin(changed) {
  const password = /** @type {HTMLInputElement} */ (byId("password"));
  byId("login").addEventListener("submit", async (event) => {
    event.preventDefault();
    fill(byId("login-error"));
    const answer = await post("login", { password: password.value });
    fill(byId("login-error"), answer.error);
    if (!answer.ok) return password.select();
    password.value = "";
    changed("in");
  });
  byId("logout").addEventListener("click", async () => {
    // Loading the page afresh leaves nothing private in it.
    if ((await post("logout")).ok) location.reload();
  });
}
