#!/bin/sh
# Installs or upgrades this bundle in /opt/gustline, with its services. Configuration and data are kept.
# DESTDIR names another root, such as a machine's image.
set -eu
umask 022
from=$(dirname "$(readlink -f "$0")")
root=${DESTDIR:-}
to=$root/opt/gustline

refuse() {
  echo "$1" >&2
  exit 1
}

[ "$(id -u)" = 0 ] || refuse "Installing needs root. Run this with sudo, or use $from/bin/gustline as it is."
[ ! -e "$root/usr/lib/gustline/bin/gustline" ] ||
  refuse "Gustline is installed from a .deb. Upgrade with a .deb, or first run: dpkg --remove gustline"
for tool in systemd-sysusers systemd-tmpfiles systemd-notify setpriv; do
  command -v $tool >/dev/null || refuse "$tool is missing. Install systemd and util-linux, or use $from/bin/gustline as it is."
done
(cd "$from" && bin/node -e 'new (require("better-sqlite3"))(":memory:")') ||
  refuse "This bundle does not run here, and nothing was changed. Build it on a system like this one."

# The old version stays whole until the new one is on the disk.
mkdir -p "$root/opt"
rm -rf "$to.new"
cp -R "$from" "$to.new"
chmod -R u=rwX,go=rX "$to.new"
sync -f "$to.new"
rm -rf "$to.old"
[ ! -e "$to" ] || mv "$to" "$to.old"
mv "$to.new" "$to"

mkdir -p "$root/usr/local/bin"
ln -sf /opt/gustline/bin/gustline "$root/usr/local/bin/gustline"
install -D -m 644 "$to/service/sysusers.conf" "$root/etc/sysusers.d/gustline.conf"
install -D -m 644 "$to/service/tmpfiles.conf" "$root/etc/tmpfiles.d/gustline.conf"
systemd-sysusers ${root:+"--root=$root"} gustline.conf
systemd-tmpfiles ${root:+"--root=$root"} --create gustline.conf
for role in agent fleet; do
  config=$root/etc/gustline/$role/$role.yaml
  [ -e "$config" ] || install -m 644 "$to/service/$role.yaml" "$config"
  install -D -m 644 "$to/service/gustline-$role.service" "$root/usr/local/lib/systemd/system/gustline-$role.service"
done

if [ -z "$root" ] && [ -d /run/systemd/system ]; then
  systemctl daemon-reload
  systemctl try-restart gustline-fleet.service gustline-agent.service ||
    echo "A service did not start again. See: journalctl -u 'gustline-*'" >&2
fi
rm -rf "$to.old"
echo "Gustline is in /opt/gustline. Its docs/guides/install.md shows how to start a service."
