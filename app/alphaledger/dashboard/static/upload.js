// Sends a file's form without leaving the page. A new page would forget the chosen file, and
// the reader would have to choose it again after the preview or an error.

// Only XMLHttpRequest reports on an upload as it goes.
function post(body, progress) {
  return new Promise((resolve, reject) => {
    const request = new XMLHttpRequest();
    request.upload.onprogress = ({ loaded, total }) => {
      progress.textContent = loaded < total
        ? `Sending the file: ${Math.floor((100 * loaded) / total)}%`
        : "Reading the file. A large one can take a minute.";
    };
    request.onload = () => resolve(request);
    request.onerror = reject;
    request.open("POST", location.href);
    request.send(body);
  });
}

document.addEventListener("submit", async (event) => {
  const form = event.target;
  if (!form.matches("[data-upload]")) return;
  event.preventDefault();
  const body = new FormData(form, event.submitter);
  const buttons = form.querySelectorAll("button");
  const progress = document.getElementById("progress");
  for (const button of buttons) button.disabled = true;
  progress.textContent = "Sending the file.";
  try {
    const answer = await post(body, progress);
    if (new URL(answer.responseURL).pathname !== location.pathname) return location.assign(answer.responseURL);
    const page = new DOMParser().parseFromString(answer.responseText, "text/html");
    page.querySelector("[autofocus]")?.removeAttribute("autofocus"); // It works on a page load only.
    const { files } = form.elements.file;
    document.querySelector("main").replaceWith(page.querySelector("main"));
    const input = document.getElementById("file");
    if (input) input.files = files;
    document.querySelector("[aria-invalid], #preview, #report")?.focus();
  } catch {
    progress.textContent = "The upload failed. Check the connection and that the file is under 200 MiB, then choose it again.";
    for (const button of buttons) button.disabled = false;
  }
});

// A preview or a report is of one reading of one file, so any change but accepting its order takes it away.
document.addEventListener("change", ({ target }) => {
  if (!target.closest("[data-upload]") || target.closest("#preview")) return;
  document.querySelector("#preview, #report")?.remove();
  if (target.id === "file") document.getElementById("columns")?.remove();
  document.querySelector("[data-upload] button").classList.add("primary");
});
