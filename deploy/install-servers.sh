#!/usr/bin/env bash
# Installs the servers that are missing: install-servers.sh [NAME...], all of them by default.
# Prometheus and Alertmanager are only unpacked into .tools/, since their packages start services.
set -euo pipefail
tools=${AUREOLE_TOOLS:-$(cd "$(dirname "$0")/.." && pwd)/.tools}
updated=

as_root() { if [ "$(id -u)" = 0 ]; then "$@"; else sudo "$@"; fi; }
have() { PATH="$tools/usr/bin:$PATH" command -v "$1" >/dev/null; }

refresh() {
  have apt-get || { echo "Install $1 with your package manager, then run this again." >&2; exit 1; }
  [ -n "$updated" ] || as_root apt-get update -qq
  updated=yes
}

install() {
  refresh "$1"
  as_root env DEBIAN_FRONTEND=noninteractive apt-get install -qq -y --no-install-recommends "$1"
}

unpack() {
  refresh "$1"
  mkdir -p "$tools/debs"
  (cd "$tools/debs" && apt-get download -qq "$1" && dpkg-deb -x "$1"_*.deb "$tools" && rm "$1"_*.deb)
}

[ $# -gt 0 ] || set -- java prometheus alertmanager postgresql chromium
for name in "$@"; do
  case $name in
    java) have java || install default-jre-headless; have mvn || install maven ;;
    prometheus) have prometheus || unpack prometheus; have promtool || unpack promtool ;;
    alertmanager) have prometheus-alertmanager || unpack prometheus-alertmanager ;;
    postgresql) compgen -G '/usr/lib/postgresql/*/bin/initdb' >/dev/null || have initdb || install postgresql ;;
    chromium) have chromium || install chromium ;;
    *) echo "Unknown server: $name" >&2; exit 2 ;;
  esac
done
