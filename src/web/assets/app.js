// Fetches the server's HTML with the user's key. Text from anywhere else goes in only as textContent.

const main = /** @type {HTMLElement} */ (document.querySelector("main"));
const nav = /** @type {HTMLElement} */ (document.querySelector("nav"));
/** Ends the requests and the watching of the page that is left. */
let page = new AbortController();

/** @typedef {{line?: number, column?: string, pointer?: string, contract?: string, value?: string, detail: string, count?: number}} Fault */
/** @typedef {{status: number, title: string, detail: string, errors: Fault[], error_count: number}} Problem */

class Refusal extends Error {
  /** @param {Problem} problem */
  constructor(problem) {
    super(problem.detail);
    this.problem = problem;
  }
}

/** @param {string} path @param {BodyInit} [body] @returns {Promise<Response>} */
async function call(path, body) {
  const key = sessionStorage.getItem("key");
  const headers = new Headers(key ? { Authorization: `Bearer ${key}` } : {});
  const reply = await fetch(path, { method: body === undefined ? "GET" : "POST", headers, body, signal: page.signal });
  if (!reply.ok) throw new Refusal(await reply.json());
  return reply;
}

/** @param {string} path @returns {Promise<string>} */
async function text(path) {
  return (await call(path)).text();
}

/** @param {string} selector @param {ParentNode} [within] @returns {HTMLElement} */
function find(selector, within = document) {
  return /** @type {HTMLElement} */ (within.querySelector(selector));
}

/** @param {string} id @returns {DocumentFragment} */
function template(id) {
  return document.importNode(/** @type {HTMLTemplateElement} */ (find(`template#${id}`)).content, true);
}

/** @param {HTMLFormElement} form @param {string} name @returns {HTMLInputElement} */
function field(form, name) {
  return /** @type {HTMLInputElement} */ (form.elements.namedItem(name));
}

/** The fields that are not empty. @param {HTMLFormElement} form @param {string[]} [names] @returns {string} */
function query(form, names) {
  const filled = [...new FormData(form)].filter(([name, value]) => value !== "" && (!names || names.includes(name)));
  return new URLSearchParams(filled.map(([name, value]) => [name, String(value)])).toString();
}

/** @param {number} millis @returns {Promise<void>} */
function sleep(millis) {
  return new Promise((wake) => setTimeout(wake, millis));
}

/** @param {unknown} error @param {Element | null} [after] @param {string} [title] */
function complain(error, after, title) {
  if (error instanceof DOMException && error.name === "AbortError") return;
  const problem = error instanceof Refusal ? error.problem : undefined;
  if (problem?.status === 401) {
    const hadKey = sessionStorage.getItem("key") !== null;
    sessionStorage.removeItem("key");
    nav.replaceChildren();
    main.replaceChildren(template("sign-in"));
    if (hadKey) complain(new Error("It is unknown, or has been revoked."), find("form", main), "That key does not work");
    find("input", main).focus();
    return;
  }
  const box = find(".problem", template("problem"));
  const faults = problem?.errors ?? [];
  const count = problem?.error_count ?? 0;
  const cause = error instanceof TypeError ? "The service does not answer." : /** @type {Error} */ (error).message;
  const listed = count > faults.length ? `; the first ${faults.length} are listed` : "";
  find("h2", box).textContent = title ?? problem?.title ?? "That did not work";
  find("p", box).textContent = count ? `${count.toLocaleString("en-US")} ${count > 1 ? "faults" : "fault"}${listed}.` : cause;
  find(".scroll", box).hidden = faults.length === 0;
  for (const fault of faults) {
    const row = /** @type {HTMLTableSectionElement} */ (find("tbody", box)).insertRow();
    const detail = fault.count ? `${fault.detail} (${fault.count.toLocaleString("en-US")} like this)` : fault.detail;
    for (const cell of [fault.line, fault.column ?? fault.pointer, fault.contract, fault.value, detail]) {
      row.insertCell().textContent = String(cell ?? "");
    }
  }
  main.querySelector(".problem[role=alert]")?.remove();
  if (after) after.after(box);
  else main.replaceChildren(box);
  box.focus();
}

async function show() {
  page.abort();
  page = new AbortController();
  const { signal } = page;
  // Only the dashboard's own pages may be put in as HTML.
  const route = /^#(\/new|\/jobs(\/[\w-]+(\/contract|\/compare)?)?(\?.*)?)$/.exec(location.hash)?.[1] ?? "/jobs";
  main.ariaBusy = "true";
  try {
    if (!nav.hasChildNodes()) nav.innerHTML = await text("/ui/me");
    main.innerHTML = await text(`/ui${route}`);
    document.title = `${find("h1", main).textContent} · Keelson`;
    main.focus({ preventScroll: true });
    scrollTo(0, 0);
    if (find("#new-job")) await loadExample();
    if (find("#live")) void refresh(route, signal);
    if (find("[data-events]")) void watch(find("[data-events]").dataset.events ?? "", signal);
  } catch (error) {
    complain(error);
  }
  if (!signal.aborted) main.ariaBusy = "false";
}

/** Keeps the job list current. @param {string} route @param {AbortSignal} signal */
async function refresh(route, signal) {
  while (await sleep(1500).then(() => !signal.aborted && find("#live"))) {
    if (document.hidden) continue;
    try {
      const fresh = find("#live", new DOMParser().parseFromString(await text(`/ui${route}`), "text/html"));
      const live = find("#live");
      main.querySelector(".problem")?.remove();
      if (fresh.innerHTML === live.innerHTML) continue;
      const focused = document.activeElement?.closest("#live a")?.getAttribute("href");
      live.replaceWith(fresh);
      [...fresh.querySelectorAll("a")].find((link) => link.getAttribute("href") === focused)?.focus();
    } catch (error) {
      if (!main.querySelector(".problem")) complain(error, find("form", main), "The list is not up to date");
    }
  }
}

/** Follows a job's events. EventSource cannot send a key. @param {string} path @param {AbortSignal} signal */
async function watch(path, signal) {
  while (!signal.aborted && find("#progress")) {
    try {
      const reader = /** @type {ReadableStream} */ ((await call(path)).body).pipeThrough(new TextDecoderStream()).getReader();
      let rest = "";
      for (let piece = await reader.read(); !piece.done; piece = await reader.read()) {
        const lines = (rest + piece.value).split("\n");
        rest = lines.pop() ?? "";
        for (const line of lines.filter((line) => line.startsWith("data:"))) {
          const job = JSON.parse(line.slice(5));
          if (job.finished_at) return void show();
          if (job.status === "running") showProgress(job.progress, job.seconds_left);
        }
      }
    } catch (error) {
      if (error instanceof Refusal && error.problem.status === 401) complain(error);
      else if (!signal.aborted) find("#left").textContent = "The service does not answer. Trying again.";
    }
    await sleep(1000);
  }
}

/** @param {number} progress @param {number | null} seconds */
function showProgress(progress, seconds) {
  const left = seconds === null ? "" : seconds < 120 ? `${Math.ceil(seconds)} s` : `${Math.round(seconds / 60)} min`;
  /** @type {HTMLProgressElement} */ (find("#progress")).value = progress;
  find("#left").textContent = left ? `Valuing. About ${left} left.` : "Valuing.";
  Object.assign(find(".status"), { className: "status running", textContent: `running ${Math.round(100 * progress)}%` });
}

async function loadExample() {
  const form = /** @type {HTMLFormElement} */ (find("#new-job"));
  field(form, "job").value = await text(`/ui/new/examples/${field(form, "example").value}`);
  const job = JSON.parse(field(form, "job").value);
  for (const name of ["name", "valuation_date"]) field(form, name).value = job[name];
}

/** @param {HTMLFormElement} form */
async function startJob(form) {
  let stage = "The job is not valid JSON";
  try {
    const job = JSON.parse(field(form, "job").value);
    for (const name of ["name", "valuation_date"]) job[name] = field(form, name).value || null;
    const file = field(form, "file").files?.[0];
    if (file) {
      stage = "The in-force was refused";
      const upload = await call(`/v1/inforce?${query(form, ["date_format", "decimal_mark", "on_error"])}`, file);
      Object.assign(job, { contracts: null, inforce: (await upload.json()).id });
    }
    stage = "The job was refused";
    location.hash = `#/jobs/${(await (await call("/v1/jobs", JSON.stringify(job))).json()).id}`;
  } catch (error) {
    complain(error, form, stage);
  }
}

/** @param {string} path */
async function download(path) {
  const reply = await call(path);
  const named = /filename="(.*)"/.exec(reply.headers.get("Content-Disposition") ?? "")?.[1];
  const [id, route] = path.split("/").slice(-2);
  const link = document.createElement("a");
  link.download = named ?? `${route}-${id}.${route === "report" ? "html" : "json"}`;
  link.href = URL.createObjectURL(await reply.blob());
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), 60_000);
}

/** Does what an element's data attributes say. @param {HTMLElement} element */
async function act(element) {
  const { go, load, into, post, download: file, signIn, signOut } = element.dataset;
  const form = element instanceof HTMLFormElement ? element : undefined;
  if (element.ariaBusy === "true") return;
  element.ariaBusy = "true";
  try {
    if (form?.id === "new-job") await startJob(form);
    if (form && go) location.hash = `${go}?${query(form)}`;
    if (file) await download(file);
    if (post) await call(post, "");
    if (load && into) {
      find(`#${into}`).innerHTML = await text(form ? `${load}?${query(form)}` : load);
      // The button that was pressed has been replaced.
      const buttons = [...find(`#${into}`).querySelectorAll("button")].filter((button) => !button.disabled);
      if (!form) (buttons.find((button) => button.textContent === element.textContent) ?? buttons[0])?.focus();
    }
    if (form && signIn !== undefined) sessionStorage.setItem("key", field(form, "key").value.trim());
    if (signOut !== undefined) sessionStorage.removeItem("key");
    if (post || signIn !== undefined || signOut !== undefined) await show();
  } catch (error) {
    complain(error, element.closest("form, .row, p"));
  }
  element.ariaBusy = "false";
}

document.addEventListener("submit", (event) => {
  event.preventDefault();
  void act(/** @type {HTMLElement} */ (event.target));
});
document.addEventListener("click", (event) => {
  const button = /** @type {HTMLElement} */ (event.target).closest("button[type=button]");
  if (button instanceof HTMLElement) void act(button);
});
document.addEventListener("change", (event) => {
  if (event.target instanceof HTMLSelectElement && event.target.name === "example") loadExample().catch(complain);
});
addEventListener("hashchange", show);
void show();
