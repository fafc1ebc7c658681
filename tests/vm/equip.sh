#!/usr/bin/env bash
# Runs in the guest after each boot, and gives it what a door has around it.
set -euo pipefail
here=$(dirname "$0")

# A LiteVNA on USB: the kernel's ACM gadget on a virtual bus, joined to the host's simulator.
modprobe -a dummy_hcd libcomposite usb_f_acm
gadget=/sys/kernel/config/usb_gadget/vna
mkdir -p $gadget/{configs/c.1,functions/acm.0}
echo 0x04b4 >$gadget/idVendor
echo 0x0008 >$gadget/idProduct
ln -s $gadget/functions/acm.0 $gadget/configs/c.1
echo dummy_udc.0 >$gadget/UDC
systemd-run --quiet --unit=cable -p Restart=always -p RestartSec=1 -p StartLimitIntervalSec=0 \
    socat -t 0 /dev/ttyGS0,rawer /dev/virtio-ports/instrument

# A Pi's pins, in the group that Raspberry Pi OS gives them.
groupadd --force --system gpio
echo 'SUBSYSTEM=="gpio", GROUP="gpio", MODE="0660"' >/etc/udev/rules.d/60-gpio.rules
udevadm control --reload
insmod "$here/irq_sim.ko"
insmod "$here/gpio-sim.ko"
chip=/sys/kernel/config/gpio-sim/pi
mkdir -p $chip/bank0
echo 28 >$chip/bank0/num_lines
echo 1 >$chip/live

# A subscriber whose session the broker keeps while either of them is away.
systemd-run --quiet --unit=subscriber -p Restart=always -p StartLimitIntervalSec=0 \
    -p RestartSec=2 -p StandardOutput=append:/var/log/events \
    mosquitto_sub -h 127.0.0.1 --disable-clean-session --id checker --qos 1 -t 'echodock/+/events/#'
udevadm settle
