#!/usr/bin/env bash
# A single-node Kafka broker on loopback. It needs Java 17 and, the first time, Maven.
#   kafka.sh install                 fetches the jars into $AUREOLE_TOOLS (.tools/)
#   kafka.sh start [KEY=VALUE...]    installs if need be, and runs in the foreground with these broker settings added
# KAFKA_PORT (9092), KAFKA_CONTROLLER_PORT (the next one), KAFKA_DATA (.run/kafka) and KAFKA_HEAP (512m) may be set.
# Brokers that are to form one cluster need the same KAFKA_CLUSTER_ID.
set -euo pipefail
here=$(cd "$(dirname "$0")" && pwd)
root=$(cd "$here/../.." && pwd)
[ ! -f "$here/../.aureole-deploy.json" ] || root=$(dirname "$here")  # as `aureole deploy` copies it out
tools=${AUREOLE_TOOLS:-$root/.tools}
jars=$tools/kafka

need() { command -v "$1" >/dev/null || { echo "Kafka needs $2: install it, then run this again." >&2; exit 1; }; }

install() {
  cmp -s "$here/pom.xml" "$jars/pom.xml" && return
  need mvn Maven
  echo "Fetching Kafka into $jars" >&2
  rm -rf "$jars"
  mkdir -p "$jars"
  jars=$(cd "$jars" && pwd)
  cp "$here/pom.xml" "$jars/fetching.xml"  # Maven writes beside its pom
  mvn --batch-mode --quiet --file "$jars/fetching.xml" -Dmaven.repo.local="$jars/../maven" \
    dependency:copy-dependencies -DincludeScope=runtime -DoutputDirectory="$jars" >&2
  mv "$jars/fetching.xml" "$jars/pom.xml"
}

start() {
  need java "Java 17 or later"
  install
  local port=${KAFKA_PORT:-9092} data=${KAFKA_DATA:-$root/.run/kafka}
  local controller=127.0.0.1:${KAFKA_CONTROLLER_PORT:-$((port + 1))}
  if (: <"/dev/tcp/127.0.0.1/$port") 2>/dev/null; then
    echo "Port $port is taken: stop what listens there, or set KAFKA_PORT." >&2
    exit 1
  fi
  mkdir -p "$data"
  data=$(cd "$data" && pwd)
  printf '%s\n' \
    process.roles=broker,controller \
    node.id=1 \
    "controller.quorum.voters=1@$controller" \
    controller.listener.names=CONTROLLER \
    "listeners=PLAINTEXT://127.0.0.1:$port,CONTROLLER://$controller" \
    listener.security.protocol.map=PLAINTEXT:PLAINTEXT,CONTROLLER:PLAINTEXT \
    "log.dirs=$data/log" \
    auto.create.topics.enable=false \
    group.initial.rebalance.delay.ms=0 \
    offsets.topic.num.partitions=4 \
    offsets.topic.replication.factor=1 \
    transaction.state.log.num.partitions=4 \
    transaction.state.log.replication.factor=1 \
    transaction.state.log.min.isr=1 \
    log.cleaner.dedupe.buffer.size=16777216 \
    "$@" >"$data/server.properties"

  local java=(java "-Xmx${KAFKA_HEAP:-512m}" -cp "$jars/*" -Dorg.slf4j.simpleLogger.defaultLogLevel=warn
    -Dorg.slf4j.simpleLogger.showDateTime=true "-Dorg.slf4j.simpleLogger.dateTimeFormat=yyyy-MM-dd HH:mm:ss"
    -Dorg.slf4j.simpleLogger.log.kafka.server.KafkaRaftServer=info)
  if [ ! -f "$data/log/meta.properties" ]; then
    local cluster=${KAFKA_CLUSTER_ID:-A$(od -An -N10 -tx1 /dev/urandom | tr -d ' \n')A}
    "${java[@]}" kafka.tools.StorageTool format --config "$data/server.properties" --cluster-id "$cluster" >/dev/null
  fi
  echo "Starting Kafka on 127.0.0.1:$port, with its data in $data" >&2
  exec "${java[@]}" kafka.Kafka "$data/server.properties"
}

case ${1:-} in
  install) install ;;
  start) shift; start "$@" ;;
  *) echo "Usage: $0 install | start [KEY=VALUE...]" >&2; exit 2 ;;
esac
