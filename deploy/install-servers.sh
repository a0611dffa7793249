#!/usr/bin/env bash
# Installs what is missing, on Debian or Ubuntu: install-servers.sh [NAME...], all of them by default.
# No service is started. Prometheus, Alertmanager and nginx, whose packages would start one, are unpacked into .tools/.
set -euo pipefail
here=$(cd "$(dirname "$0")" && pwd)
if [ -f "$here/.aureole-deploy.json" ]; then root=$here; else root=$here/..; fi  # written out, or in a checkout
tools=${AUREOLE_TOOLS:-$root/.tools}
mkdir -p "$tools"
tools=$(cd "$tools" && pwd)
updated=

fail() { echo "$1" >&2; exit 1; }
have() { PATH="$tools/usr/bin:$PATH" command -v "$1" >/dev/null; }

as_root() {
  if [ "$(id -u)" = 0 ]; then "$@"; elif have sudo; then sudo "$@"; else fail "Run this as root, then try again: $*"; fi
}

refresh() {
  have apt-get || fail "Install $1 with your package manager, then run this again."
  [ -n "$updated" ] || as_root apt-get update -qq
  updated=yes
}

add() {
  refresh "$1"
  as_root env DEBIAN_FRONTEND=noninteractive apt-get install -qq -y --no-install-recommends "$@"
}

unpack() {
  refresh "$1"
  rm -rf "$tools/debs"
  mkdir "$tools/debs"
  (cd "$tools/debs" && apt-get download -qq -o APT::Sandbox::User="$(id -un)" "$@")
  for deb in "$tools"/debs/*.deb; do dpkg-deb -x "$deb" "$tools"; done
  rm -r "$tools/debs"
}

need_java() {
  local version
  version=$(java -version 2>&1 | sed -n 's/.* version "\([0-9]*\).*/\1/p') || true
  if [ "${version:-0}" -lt 17 ]; then
    refresh "Java 17"
    # Ubuntu 22.04's default is too old, and Debian 13 has no 17.
    if [ -n "$(apt-cache madison openjdk-17-jre-headless)" ]; then add openjdk-17-jre-headless; else add default-jre-headless; fi
  fi
  have mvn || add maven
}

need_prometheus() {
  if ! have prometheus; then
    refresh prometheus
    # Its own page links to these scripts and fonts.
    # shellcheck disable=SC2046
    unpack prometheus $(apt-cache depends prometheus | awk '$1 == "Depends:" && $2 ~ /^(libjs|fonts)-/ { print $2 }')
  fi
  have promtool || unpack promtool
}

need_alertmanager() {
  have prometheus-alertmanager || have alertmanager || unpack prometheus-alertmanager
  # Debian's build reads its two templates from this path alone, and does not start without them.
  local shared=/usr/share/prometheus/alertmanager
  if [ -f "$tools$shared/default.tmpl" ] && [ ! -f "$shared/default.tmpl" ]; then
    echo "Copying Alertmanager's templates to $shared" >&2
    as_root install -D -m 644 -t "$shared" "$tools$shared"/*.tmpl
  fi
}

need_postgresql() {
  if compgen -G '/usr/lib/postgresql/*/bin/initdb' >/dev/null || have initdb; then return; fi
  # The tests make their own cluster, so the package must not make and start one.
  local setting=/etc/postgresql-common/createcluster.d/aureole.conf
  add postgresql-common
  echo 'create_main_cluster = false' | as_root install -D -m 644 /dev/stdin "$setting"
  add postgresql
  as_root rm "$setting"
}

# Grafana publishes the schema of a dashboard as TypeScript types. The version is that of compose.yaml.
need_grafana_schema() {
  local version
  version=$(sed -n 's|.*image: grafana/grafana:||p' "$here/compose.yaml")
  have node || add nodejs
  if grep -qs "\"version\": \"$version\"" "$tools/grafana-schema/node_modules/@grafana/schema/package.json"; then return; fi
  have npm || add npm
  npm install --loglevel=error --ignore-scripts --no-audit --no-fund --prefix "$tools/grafana-schema" \
    "@grafana/schema@$version" typescript@4.9.5 >&2
}

[ $# -gt 0 ] || set -- java prometheus alertmanager postgresql chromium compose grafana-schema systemd nginx
for name in "$@"; do
  case $name in
    java | prometheus | alertmanager | postgresql | grafana-schema) "need_${name/-/_}" ;;
    chromium) have chromium || add chromium ;;
    compose) have docker-compose || add docker-compose ;;
    systemd) have systemd-analyze || add systemd ;;
    nginx) have nginx || [ -x /usr/sbin/nginx ] || [ -x "$tools/usr/sbin/nginx" ] || unpack nginx ;;
    *) echo "Unknown server: $name" >&2; exit 2 ;;
  esac
done
