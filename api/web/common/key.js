// The API key. It stays in this tab, and goes nowhere but into the Authorization header.

const STORED = "fitter.key";
const dialog = document.querySelector("#key-dialog");
const form = dialog.querySelector("form");
let asking = null;

export const currentKey = () => sessionStorage.getItem(STORED);

/** Resolves to whether a key was entered. Calls made while the dialog is open share it. */
export function askForKey(refused = false) {
  asking ??= new Promise((resolve) => {
    dialog.querySelector("#key-refused").hidden = !refused;
    form.reset();
    dialog.returnValue = "";
    dialog.onclose = () => resolve(dialog.returnValue === "entered");
    dialog.showModal();
  }).finally(() => (asking = null));
  return asking;
}

export function offerKeyChange() {
  const change = document.querySelector("#change-key");
  change.hidden = false;
  change.onclick = async () => {
    if (await askForKey()) location.reload(); // What is shown belongs to the other key.
  };
}

form.addEventListener("submit", (event) => {
  event.preventDefault();
  sessionStorage.setItem(STORED, form.elements.key.value.trim());
  dialog.close("entered");
});
