#!/bin/bash
# Runs its arguments, which start Kafka. After a crash, it first runs the controller alone until
# that has noted the broker's death. A broker that boots before then acts as its old self, and may
# drop the markers that end its open transactions. Their readers would wait for ever.
set -eu

has_crashed() {
  [[ -e $KAFKA_LOG_DIRS/meta.properties && ! -e $KAFKA_LOG_DIRS/.kafka_cleanshutdown ]]
}

last_word() {
  grep -oE "fenced=(true|false|1|-1)" "$1" | tail -n 1
}

# There is no word at all of a broker that crashed before it had registered.
is_fenced() {
  grep -q "controller activation" "$1" || return 1
  case $(last_word "$1") in
    fenced=false | fenced=-1) return 1 ;;
  esac
}

fence_the_last_run() {
  local work controller deadline=$((SECONDS + 120))
  work=$(mktemp -d)
  cat > "$work/controller.properties" <<END
process.roles=controller
node.id=$KAFKA_NODE_ID
log.dirs=$KAFKA_LOG_DIRS
listeners=CONTROLLER://${KAFKA_CONTROLLER_QUORUM_VOTERS#*@}
controller.listener.names=CONTROLLER
controller.quorum.voters=$KAFKA_CONTROLLER_QUORUM_VOTERS
broker.session.timeout.ms=100
broker.heartbeat.interval.ms=50
END
  touch "$work/log"
  java -Xmx512m -XX:TieredStopAtLevel=1 -cp "$RECOVERY_CLASSPATH" \
    -Dlog4j2.configurationFile="${0%/*}/recovery-log4j2.properties" \
    kafka.Kafka "$work/controller.properties" >> "$work/log" 2>&1 &
  controller=$!
  trap 'kill "$controller"; wait; exit 143' TERM INT
  while kill -0 "$controller" 2> /dev/null && ((SECONDS < deadline)) && ! is_fenced "$work/log"; do
    sleep 0.1
  done
  if is_fenced "$work/log"; then
    echo "Kafka had crashed. Its controller has fenced the last run ($(last_word "$work/log"))."
  else
    cat "$work/log"
    echo "Kafka had crashed, and its controller did not fence the last run. Run taxishare doctor."
  fi
  kill "$controller" 2> /dev/null || true
  wait "$controller" || true
  trap - TERM INT
  rm -r "$work"
}

if has_crashed; then
  fence_the_last_run
fi
exec "$@"
