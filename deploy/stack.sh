#!/usr/bin/env bash
# Kafka, a worker, `serve`, the demo's sender, Prometheus and Alertmanager on loopback, until Ctrl-C or SIGTERM.
# These may be set: PAGE_PORT (8080), PROMETHEUS_PORT (9090), ALERTMANAGER_PORT (9093), KAFKA_PORT (9092),
# KAFKA_CONTROLLER_PORT (9094), and STACK_DATA (.run/stack), which holds all state and logs.
set -euo pipefail
here=$(cd "$(dirname "$0")" && pwd)
if [ -f "$here/.aureole-deploy.json" ]; then root=$here; else root=$(dirname "$here"); fi  # written out, or in a checkout
state=${STACK_DATA:-$root/.run/stack}
page=127.0.0.1:${PAGE_PORT:-8080}
prometheus=127.0.0.1:${PROMETHEUS_PORT:-9090}
alertmanager=127.0.0.1:${ALERTMANAGER_PORT:-9093}
export KAFKA_PORT=${KAFKA_PORT:-9092} KAFKA_CONTROLLER_PORT=${KAFKA_CONTROLLER_PORT:-9094} KAFKA_DATA=$state/kafka
export AUREOLE_TOOLS=${AUREOLE_TOOLS:-$root/.tools} AUREOLE_SETTINGS=${AUREOLE_SETTINGS:-$here/aureole.toml}
# Whatever the environment names, the demo never reaches a real network's store or broker.
export AUREOLE_DATABASE=$state/aureole.db AUREOLE_BROKERS=127.0.0.1:$KAFKA_PORT
export PATH=$PATH:$root/.venv/bin:$AUREOLE_TOOLS/usr/bin
names=() pids=()

fail() { echo "$1" >&2; exit 1; }
listens() { (: <"/dev/tcp/127.0.0.1/${1##*:}") 2>/dev/null; }
alive() { kill -0 "$1" 2>/dev/null; }
need_free() { if listens "$1"; then fail "Port ${1##*:} is taken: stop what listens there, or set $2."; fi; }

start() {
  "${@:2}" </dev/null >"$state/$1.log" 2>&1 &
  names+=("$1") pids+=($!)
}

check_all() {
  for n in "${!pids[@]}"; do
    alive "${pids[n]}" && continue
    tail -n 5 "$state/${names[n]}.log" >&2
    fail "${names[n]} has ended: see $state/${names[n]}.log"
  done
}

await() {
  local deadline=$((SECONDS + 300))
  until "$@"; do
    check_all
    [ $SECONDS -lt $deadline ] || fail "Gave up waiting for: $*"
    sleep 0.3
  done
}

# Last started, first stopped, so that the worker still has its broker when it leaves.
stop_all() {
  trap '' INT TERM HUP PIPE
  for ((n = ${#pids[@]} - 1; n >= 0; n--)); do
    kill "${pids[n]}" 2>/dev/null || continue
    local deadline=$((SECONDS + 30))
    while alive "${pids[n]}" && [ $SECONDS -lt $deadline ]; do sleep 0.1; done
    if kill -KILL "${pids[n]}" 2>/dev/null; then echo "${names[n]} did not stop, and was killed." >&2; fi
  done
  wait
}

command -v aureole >/dev/null || fail "aureole is not on the PATH: activate the environment that holds it."
command -v prometheus >/dev/null || fail "Prometheus is missing: run $here/install-servers.sh prometheus"
alertmanager_program=$(command -v prometheus-alertmanager || command -v alertmanager) ||
  fail "Alertmanager is missing: run $here/install-servers.sh alertmanager"
need_free "$page" PAGE_PORT
need_free "$prometheus" PROMETHEUS_PORT
need_free "$alertmanager" ALERTMANAGER_PORT
need_free "$KAFKA_PORT" KAFKA_PORT
need_free "$KAFKA_CONTROLLER_PORT" KAFKA_CONTROLLER_PORT
"$here/kafka/kafka.sh" install

mkdir -p "$state"
sed "s/serve:8080/$page/; s/alertmanager:9093/$alertmanager/" "$here/prometheus/prometheus.yml" >"$state/prometheus.yml"
sed "s|//127.0.0.1:8080/|//$page/|" "$here/prometheus/rules.yml" >"$state/rules.yml"
# An unpacked Debian build must be told where its own page lies.
shared=$AUREOLE_TOOLS/usr/share/prometheus assets=()
if [ "$(command -v prometheus)" = "$AUREOLE_TOOLS/usr/bin/prometheus" ] && [[ $(prometheus --help 2>&1) == *web.local-assets* ]]; then
  assets=("--web.local-assets=$shared/web/")
fi

trap stop_all EXIT
trap 'echo "Stopping." >&2; exit 0' INT TERM HUP
echo "Starting, with state and logs in $state" >&2
start kafka "$here/kafka/kafka.sh" start
start alertmanager "$alertmanager_program" "--config.file=$here/alertmanager/alertmanager.yml" \
  "--storage.path=$state/alertmanager" "--web.listen-address=$alertmanager" "--web.external-url=http://$alertmanager" \
  --cluster.listen-address=
start serve aureole serve --host 127.0.0.1 --port "${page##*:}"
await listens "$page"
# The default retention of 15 days would delete a backfill.
start prometheus prometheus "--config.file=$state/prometheus.yml" "--storage.tsdb.path=$state/prometheus" \
  --storage.tsdb.retention.time=100y "--web.listen-address=$prometheus" "--web.external-url=http://$prometheus" \
  ${assets[@]+"${assets[@]}"}
await grep -qs "Kafka Server started" "$state/kafka.log"
start worker aureole worker --demo
start send aureole send --demo
await listens "$prometheus"
await listens "$alertmanager"
cat >&2 <<END
Page          http://$page/
Prometheus    http://$prometheus/
Alertmanager  http://$alertmanager/
Kafka         $AUREOLE_BROKERS
Running. Ctrl-C stops everything.
END
while check_all; do sleep 1; done
