#!/bin/sh
# Usage: arm_python.sh FOLDER
#
# Unpacks Debian's Python for ARM64 in FOLDER/root, and writes FOLDER/root/usr/bin/python, which runs it under QEMU.
# APT reads the system's sources but keeps its state in FOLDER/apt, so this needs no privileges and installs nothing.
set -eu

mkdir -p "$1"
folder=$(cd "$1" && pwd)
state=$folder/apt
root=$folder/root

rm -rf "$state" "$root"
mkdir -p "$state/lists/partial" "$state/archives/partial" "$root"
: >"$state/status"

# The hooks of the system, which run after an update, would act on its own state.
printf "#clear APT::Update::%s;\n" Pre-Invoke Post-Invoke Post-Invoke-Success >"$state/apt.conf"

apt_get() {
  apt-get -qq -c "$state/apt.conf" \
    -o APT::Architecture=arm64 -o APT::Architectures=arm64 -o APT::Sandbox::User="$(id -un)" \
    -o Dir::State="$state" -o Dir::State::status="$state/status" -o Dir::Cache="$state" "$@"
}

apt_get update
apt_get install --download-only --no-install-recommends python3 libpython3-dev libstdc++6
for package in "$state"/archives/*.deb; do
  dpkg-deb --extract "$package" "$root"
done
rm -rf "$state"

# The option -0 makes this script sys.executable, so that Python can start subprocesses without binfmt_misc.
# The Cortex-A72 has NEON, but neither SVE nor pointer authentication, which are slow to emulate.
cat >"$root/usr/bin/python" <<'END'
#!/bin/sh
bin=$(dirname "$0")
exec qemu-aarch64 -cpu cortex-a72 -L "$bin/../.." -0 "$0" "$bin/python3" "$@"
END
chmod +x "$root/usr/bin/python"
