// From a new stream to a discovery, with Node 18 or later: node walk.mjs
const { ALPHALEDGER_URL: url = "http://127.0.0.1:8000", ALPHALEDGER_TOKEN: token = "" } = process.env;

async function post(path, body) {
  const response = await fetch(url + path, {
    method: "POST",
    headers: { "Content-Type": "application/json", Authorization: `Bearer ${token}` },
    body: JSON.stringify(body),
  });
  if (!response.ok) throw new Error(await response.text());
  return response.json();
}

await post("/streams", { name: "from-node", procedure: "saffron-steady" });

const test = await post("/tests/start", { stream: "from-node", key: "green-button" });
console.log(`level: ${test.alpha_t}`);

const finished = await post(`/tests/${test.id}/finish`, { p_value: 0.0003 });
console.log(`discovery: ${finished.rejected}`);
