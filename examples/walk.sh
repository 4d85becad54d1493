# From a new stream to a discovery, with curl 7.76 or later: sh walk.sh
set -eu

post() {
  curl --http2 -sS --fail-with-body "${ALPHALEDGER_URL:-http://127.0.0.1:8000}$1" -d "$2" \
    -H 'Content-Type: application/json' -H "Authorization: Bearer ${ALPHALEDGER_TOKEN:-}"
}

member() { # For anything more, use jq.
  grep -o "\"$1\":[^,}]*" | head -n 1 | cut -d : -f 2 | tr -d '"'
}

post /streams '{"name": "from-curl", "procedure": "saffron-steady"}' >/dev/null

TEST=$(post /tests/start '{"stream": "from-curl", "key": "green-button"}')
echo "level: $(echo "$TEST" | member alpha_t)"

TEST=$(post "/tests/$(echo "$TEST" | member id)/finish" '{"p_value": 0.0003}')
echo "discovery: $(echo "$TEST" | member rejected)"
