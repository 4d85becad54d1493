// Sends the import form without leaving the page. A new page would forget the chosen file, and
// the reader would have to choose it again after the preview or an error.
document.addEventListener("submit", async (event) => {
  const form = event.target;
  if (!form.matches("[data-upload]")) return;
  event.preventDefault();
  const body = new FormData(form, event.submitter);
  const buttons = form.querySelectorAll("button");
  const progress = document.getElementById("progress");
  for (const button of buttons) button.disabled = true;
  progress.textContent = "Reading the file. A large one can take a minute.";
  try {
    const response = await fetch(location.href, { method: "POST", body });
    if (response.redirected) return location.assign(response.url);
    const page = new DOMParser().parseFromString(await response.text(), "text/html");
    page.querySelector("[autofocus]")?.removeAttribute("autofocus"); // It works on a page load only.
    const { files } = form.elements.file;
    document.querySelector("main").replaceWith(page.querySelector("main"));
    const input = document.getElementById("file");
    if (input) input.files = files;
    document.querySelector("[aria-invalid], #preview")?.focus();
  } catch {
    progress.textContent = "The upload failed. Check the connection and that the file is under 200 MiB, then choose it again.";
    for (const button of buttons) button.disabled = false;
  }
});
