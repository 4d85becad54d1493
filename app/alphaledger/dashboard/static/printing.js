// A report prints whole, with its folded parts. The button is hidden where no script runs.
document.getElementById("print")?.removeAttribute("hidden");
document.addEventListener("click", ({ target }) => target.id === "print" && print());
addEventListener("beforeprint", () => {
  for (const fold of document.querySelectorAll("#report details")) fold.open = true;
});
