#!/usr/bin/env bash
# Builds, in the folder given, whichever parts of the guest are not there yet. The guest is this
# machine's Debian release, from the mirror that this machine's apt uses. Run it as root.
set -euo pipefail
PATH=$PATH:/usr/sbin
mkdir -p "$1"
cd "$1"

release=$(sed -n 's/^VERSION_CODENAME=//p' /etc/os-release)
# shellcheck disable=SC2016 # apt fills these in
mapfile -t mirrors < <(apt-get indextargets --format 'deb $(REPO_URI) $(RELEASE) main' \
    'Origin: Debian' 'Component: main' | grep -E " $release(-security)? " | sort -u)
((${#mirrors[@]})) || {
    echo "build_guest.sh: apt knows no Debian mirror: this needs Debian, after apt-get update" >&2
    exit 2
}

# bootstrap TARGET OPTION...
bootstrap() {
    mmdebstrap --variant=apt --architectures=amd64 --aptopt=<(cat /etc/apt/apt.conf.d/*) \
        --dpkgopt='path-exclude=/usr/share/doc/*' --dpkgopt='path-exclude=/usr/share/locale/*' \
        "${@:2}" "$release" "$1" "${mirrors[@]}"
}

# shellcheck disable=SC2016 # mmdebstrap gives each hook the root as $1
build_root() {
    local needed options=(--dpkgopt='path-exclude=/lib/modules/*/kernel/*/*/*')
    options+=(--dpkgopt='path-exclude=/usr/lib/modules/*/kernel/*/*/*')
    for needed in drivers/{block,char,usb,virtio} fs/{configfs,ext4,jbd2}; do
        options+=(--dpkgopt="path-include=*/modules/*/kernel/$needed/*")
    done
    rm -rf root
    bootstrap root "${options[@]}" \
        --include=linux-image-amd64,systemd-sysv,udev,dbus,qemu-guest-agent,socat,curl \
        --include=python3-venv,mosquitto,mosquitto-clients \
        --setup-hook='mkdir -p "$1/etc/initramfs-tools/conf.d"' \
        --setup-hook='echo MODULES=list >"$1/etc/initramfs-tools/conf.d/small"' \
        --setup-hook='printf "%s\n" virtio_pci virtio_blk ext4 >"$1/etc/initramfs-tools/modules"'
    echo guest >root/etc/hostname
    cp -L root/vmlinuz root/initrd.img .
    chmod a+r initrd.img
    mke2fs -q -F -t ext4 -d root root.part 4G
    mv root.part root.ext4
    rm -rf --one-file-system root
}

# Debian's kernels lack gpio-sim, and the simulated interrupts that it needs.
# shellcheck disable=SC2016
build_gpio_sim() {
    bootstrap /dev/null --include=linux-headers-amd64,linux-source,make,xz-utils \
        --customize-hook='chroot "$1" sh -ec "
            mkdir /build && cd /build
            tar -xf /usr/src/linux-source-*.tar.xz --wildcards --transform=s,.*/,, \
                \"*/gpio/gpio-sim.c\" \"*/gpio/gpiolib.h\" \"*/irq/irq_sim.c\"
            sed -i \"s/handle_simple_irq(irq_to_desc(irqnum))/generic_handle_irq(irqnum)/\" irq_sim.c
            printf \"#include <linux/module.h>\nMODULE_LICENSE(\\\"GPL\\\");\n\" >>irq_sim.c
            echo obj-m := irq_sim.o gpio-sim.o >Kbuild
            make -C /usr/src/linux-headers-*-amd64 M=/build modules"' \
        --customize-hook='copy-out /build/irq_sim.ko /build/gpio-sim.ko .'
}

[[ -f root.ext4 ]] || build_root
[[ -f gpio-sim.ko ]] || build_gpio_sim
