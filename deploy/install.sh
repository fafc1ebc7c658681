#!/usr/bin/env bash
# Installs, upgrades and removes echodock on Raspberry Pi OS. See docs/door/install.md.
#
# Each run builds a whole new release beside the one in use, and switches to it only once it is
# proved. A release keeps its own copy of this folder, so switching back restores the units too.
set -euo pipefail
umask 022

usage() {
    cat <<'END'
Usage: install.sh [OPTION]...                 install, or upgrade
       install.sh add-door NAME [--family F]  set up one more door on this machine
       install.sh uninstall [--purge]         remove; --purge deletes configuration and state too

  --family F     the tags of a new door: uwb, line (default), groove or notch;
                 or radar, for uwb tags and a PulsON
  --name NAME    the first door's name (default: the host name)
  --gpio KIND    lgpio (default on a Pi), gpio (RPi.GPIO) or none; an upgrade keeps the last choice
  --source WHAT  a source tree, a wheel or a git+ URL (default: the tree that holds this script)
  --python PATH  Python 3.11 or later (default: /usr/bin/python3)
  --root DIR     work in a mounted image or a scratch folder, without apt or running services
END
}

say() { echo "$*" >&2; }

refuse() {
    say "install.sh: $*"
    exit 2
}

read_arguments() {
    here=$(dirname "$(readlink -f "$0")")
    action=install family=line name='' gpio='' source=$here/.. python=/usr/bin/python3
    root='' purge=false
    while (($#)); do
        case $1 in
        --family | --name | --gpio | --source | --python | --root)
            [[ ${2-} ]] || refuse "$1 needs a value"
            printf -v "${1#--}" %s "$2"
            shift
            ;;
        add-door)
            [[ ${2-} ]] || refuse "add-door needs a name"
            action=add_door name=$2
            shift
            ;;
        uninstall) action=uninstall ;;
        --purge) purge=true ;;
        -h | --help) usage && exit ;;
        *) refuse "unknown argument '$1' (see --help)" ;;
        esac
        shift
    done
    [[ -f $here/examples/$family.toml ]] ||
        refuse "--family should be radar, uwb, line, groove or notch"
    [[ $gpio =~ ^(lgpio|gpio|none|)$ ]] || refuse "--gpio should be lgpio, gpio or none"
    [[ $name =~ ^([A-Za-z0-9][A-Za-z0-9_-]{0,47})?$ ]] ||
        refuse "a door's name is up to 48 letters, digits, - and _"
    [[ $purge == false || $action == uninstall ]] || refuse "--purge goes with uninstall"
    [[ $source == *://* ]] || source=$(realpath -qe "$source") || refuse "--source: no such file"
    [[ $python != */* ]] || python=$(realpath -sm "$python")
    [[ -z $root ]] || root=$(realpath -m "$root")
    root=${root%/}
    [[ $root ]] || ((EUID == 0)) || refuse "run this with sudo"
    opt=$root/opt/echodock etc=$root/etc/echodock
}

# Under --root nothing runs, unless SERVICE_MANAGER names a stand-in for systemctl.
running_system() {
    if [[ -z $root && -d /run/systemd/system ]]; then
        systemctl "$@"
    elif [[ $root && ${SERVICE_MANAGER-} ]]; then
        "$SERVICE_MANAGER" "$@"
    fi
}

running_doors() {
    running_system list-units --plain --no-legend --state="$1" \
        echodock.service 'echodock@*.service' | awk '{print $1}'
}

need_packages() {
    if [[ $root ]]; then
        say "This needs the packages: $*"
    else
        apt-get update -qq
        DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends "$@"
    fi
}

# give OWNER PATH...: to the service's group, and to root or the service's user.
give() {
    local uid gid
    IFS=: read -r _ _ uid gid _ < <(grep '^echodock:' "$root/etc/passwd")
    [[ $1 == echodock ]] || uid=0
    ((EUID != 0)) || chown -hR "$uid:$gid" "${@:2}"
}

pip_install() {
    "$release/bin/python" -m pip install --quiet --disable-pip-version-check --prefer-binary "$@"
}

choose_gpio() {
    if [[ -z $gpio && -f $opt/current/gpio-choice ]]; then
        gpio=$(<"$opt/current/gpio-choice")
    elif [[ -z $gpio ]]; then
        gpio=none
        if grep -qsa 'Raspberry Pi' "$root/proc/device-tree/model" || [[ -f $root/etc/rpi-issue ]]; then
            gpio=lgpio
        fi
    fi
}

prepare_gpio() {
    case $gpio in
    lgpio)
        # It has no wheel for Python 3.13, where pip would settle for an empty 0.0.0.2.
        if ! pip_install --only-binary=:all: 'lgpio>=0.2.2' 2>/dev/null; then
            need_packages gcc libc6-dev python3-dev swig liblgpio-dev
            pip_install 'lgpio>=0.2.2'
        fi
        ;;
    gpio) need_packages gcc libc6-dev python3-dev ;;
    esac
}

build_release() {
    local extra="[$gpio]"
    [[ $gpio != none ]] || extra=''
    "$python" -c 'import ensurepip' 2>/dev/null || need_packages python3-venv
    # Without the system's packages, which may hold the other module called RPi.GPIO.
    "$python" -m venv "$release"
    prepare_gpio
    if [[ $source == *://* ]]; then
        # Bookworm's pip takes no URL that lacks a host.
        pip_install "echodock$extra @ ${source/file:\/\/\//file://localhost/}"
    else
        pip_install "$source$extra"
    fi
    cp -R --no-preserve=mode "$here" "$release/deploy"
    chmod +x "$release/deploy/install.sh"
    echo "$gpio" >"$release/gpio-choice"
}

accepts() { "$1/bin/echodock" doctor --only configuration --config "$2" >/dev/null; }

prove_release() {
    local config
    "$release/bin/python" -c 'import edge.daemon, edge.discovery.advertiser'
    for config in "$etc"/*.toml; do
        if [[ -f $config ]] && ! accepts "$release" "$config"; then
            if accepts "$opt/current" "$config" 2>/dev/null; then
                refuse "the new version refuses $config, which the installed one accepts"
            fi
        fi
    done
}

make_user_and_secrets() {
    install -Dm644 "$here/echodock.sysusers" "$root/etc/sysusers.d/echodock.conf"
    systemd-sysusers ${root:+"--root=$root"} echodock.conf
    mkdir -p "$etc"
    (
        umask 027
        [[ -s $etc/web-token ]] ||
            "$python" -c 'import secrets; print(secrets.token_urlsafe(24))' >"$etc/web-token"
        touch "$etc"/{mqtt-password,webhook-token} # systemd starts no unit whose credential is missing
    )
    give root "$etc"/{web-token,mqtt-password,webhook-token}
}

switch_to() {
    install -Dm644 -t "$root/etc/systemd/system" "$1"/deploy/echodock{,@}.service
    install -Dm644 -t "$root/etc/udev/rules.d" "$1/deploy/70-echodock.rules"
    install -Dm755 "$1/deploy/launcher.sh" "$root/usr/local/bin/echodock"
    ln -sfn "releases/${1##*/}" "$opt/next"
    sync -f "$opt" # so that after a power cut the link leads to a whole release
    mv -T "$opt/next" "$opt/current"
    running_system daemon-reload
    if [[ -z $root && -S /run/udev/control ]]; then
        udevadm control --reload
        udevadm trigger --subsystem-match=tty
    fi
}

# write_door FILE STATE_DIR: a new door, from the family's example, with a web port of its own.
write_door() {
    local port=8380
    while grep -qsE "^\s*listen\s*=.*:${port}[\"']" "$etc"/*.toml; do
        port=$((port + 1))
    done
    sed -e "s|^name = .*|name = \"$name\"|" -e "s|^state_dir = .*|state_dir = \"$2\"|" \
        -e "/^listen = /s|:8380|:$port|" "$here/examples/$family.toml" >"$1"
    mkdir -p "$root$2"
    chmod 750 "$root$2"
    give echodock "$root$2"
}

# Runs on any exit until the new release is in use and its doors are up.
undo_install() {
    trap '' INT TERM HUP
    if [[ $switched == true && $previous ]]; then
        switch_to "$previous"
        ((${#doors[@]} == 0)) || running_system restart "${doors[@]}" || true
    elif [[ $switched == true ]]; then
        remove_links
    fi
    rm -rf "$release"
    say "install.sh: failed. ${previous:+The installed version stays in use.}"
}

action_install() {
    "$python" -c 'import sys; sys.exit(sys.version_info < (3, 11))' 2>/dev/null ||
        refuse "$python is not Python 3.11 or later: use Raspberry Pi OS Bookworm or newer"
    [[ $source == *://* || -f $source || -f $source/pyproject.toml ]] ||
        refuse "$source is no source tree: give --source"
    choose_gpio
    mkdir -p "$opt/releases"
    take_lock
    previous=$(readlink -e "$opt/current" || true) switched=false doors=()
    release=$(mktemp -d "$opt/releases/$(date -u +%Y%m%dT%H%M%S)-XXXX")
    trap undo_install EXIT
    trap 'exit 130' INT TERM HUP
    chmod 755 "$release"

    say "Building $release (GPIO package: $gpio)"
    build_release
    prove_release
    make_user_and_secrets
    mapfile -t doors < <(running_doors active)
    switched=true
    switch_to "$release"
    ((${#doors[@]} == 0)) || running_system restart "${doors[@]}"
    trap - EXIT
    find "$opt/releases" -mindepth 1 -maxdepth 1 ! -name "${release##*/}" -exec rm -rf {} +
    say "Installed $("$release/bin/echodock" --version)"

    if ! compgen -G "$etc/*.toml" >/dev/null; then
        name=${name:-$(uname -n | cut -d. -f1 | cut -c-48)}
        write_door "$etc/echodock.toml" /var/lib/echodock
        systemctl --root="$root/" --quiet enable echodock.service
        running_system start echodock.service || say "The door did not start; doctor will say why."
        say "Next, edit $etc/echodock.toml, and then:"
        say "  sudo echodock doctor --config /etc/echodock/echodock.toml"
    elif [[ -z $previous ]]; then
        say "The configuration in $etc was kept. Start each door: systemctl enable --now UNIT"
    fi
}

action_add_door() {
    [[ -e $opt/current ]] || refuse "echodock is not installed: run install.sh first"
    [[ $name != echodock ]] || refuse "the name 'echodock' belongs to the first door's file"
    take_lock
    [[ ! -e $etc/$name.toml ]] || refuse "$etc/$name.toml exists already"
    if grep -qsxF "name = \"$name\"" "$etc"/*.toml; then
        refuse "a door here is called $name already"
    fi
    write_door "$etc/$name.toml" "/var/lib/echodock-$name"
    say "Give the door its own instrument and pins in $etc/$name.toml, and then:"
    say "  sudo systemctl enable --now echodock@$name"
}

remove_links() {
    rm -f "$root"/etc/systemd/system/{,*.wants/}echodock{,@*}.service \
        "$root/etc/udev/rules.d/70-echodock.rules" "$root/usr/local/bin/echodock" "$opt/current"
}

# The state of added doors: those still configured, and any other that the service's user owns.
remove_added_state() {
    local config uid
    for config in "$etc"/*.toml; do
        rm -rf "$root/var/lib/echodock-$(basename "$config" .toml)"
    done
    uid=$(grep -s '^echodock:' "$root/etc/passwd" | cut -d: -f3) || return 0
    [[ ! -d $root/var/lib ]] ||
        find "$root/var/lib" -maxdepth 1 -name 'echodock-*' -type d -uid "$uid" -exec rm -rf {} +
}

action_uninstall() {
    [[ ! -d $opt ]] || take_lock
    mapfile -t doors < <(running_doors active,activating)
    ((${#doors[@]} == 0)) || running_system stop "${doors[@]}"
    remove_links
    rm -rf "$opt" "$root/etc/sysusers.d/echodock.conf"
    if [[ $purge == true ]]; then
        remove_added_state
        rm -rf "$etc" "$root/var/lib/echodock" "$root"/etc/systemd/system/echodock{,@*}.service.d
        if grep -qs '^echodock:' "$root/etc/passwd"; then
            userdel ${root:+--prefix "$root"} echodock
        fi
        say "Removed echodock, with its configuration, state and user."
    else
        say "Removed echodock. Kept: $etc, $root/var/lib/echodock* and their user."
    fi
    running_system daemon-reload
}

take_lock() {
    exec 9<"$opt"
    flock --nonblock 9 || refuse "another install.sh is at work"
}

PATH=$PATH:/usr/sbin
read_arguments "$@"
cd / # or Python would find the source tree's packages before the release's
"action_$action"
