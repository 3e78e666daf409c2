// The token, which lives in this tab unless the user asks to stay signed in.

const KEY = "quickroute.token";

export const token = () => sessionStorage.getItem(KEY) ?? localStorage.getItem(KEY);

export function signOut() {
  sessionStorage.removeItem(KEY);
  localStorage.removeItem(KEY);
}

export function signIn(secret, remember = false) {
  signOut();
  (remember ? localStorage : sessionStorage).setItem(KEY, secret);
}

/** Take the token of a sign-in link, and wipe it from the address. */
export function takeTokenFromLink() {
  const secret = new URLSearchParams(location.hash.slice(1)).get("token");
  if (secret === null) return;
  history.replaceState(null, "", location.pathname + location.search);
  if (secret !== token()) signIn(secret);
}
