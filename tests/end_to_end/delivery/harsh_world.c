/* Preloaded into the daemon, to give it a card that can lose power and a clock that can step.
 *
 * CARD names a folder that gets a copy of each file as it is synced: all that a power cut leaves.
 * CLOCK_STEP names a file holding seconds to add to the wall clock.
 */
#define _GNU_SOURCE
#include <fcntl.h>
#include <libgen.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/syscall.h>
#include <time.h>
#include <unistd.h>

int fsync(int descriptor) {
    char link[64], path[4096] = {0}, copy[8192], block[65536];
    snprintf(link, sizeof link, "/proc/self/fd/%d", descriptor);
    if (getenv("CARD") && readlink(link, path, sizeof path - 1) > 0) {
        snprintf(copy, sizeof copy, "%s/%s", getenv("CARD"), basename(path));
        int out = open(copy, O_WRONLY | O_CREAT | O_TRUNC, 0644);
        ssize_t size;
        for (off_t at = 0; (size = pread(descriptor, block, sizeof block, at)) > 0; at += size)
            if (write(out, block, size) != size) abort();
        close(out);
    }
    return 0;
}

int fdatasync(int descriptor) { return fsync(descriptor); }

int clock_gettime(clockid_t clock, struct timespec *now) {
    int result = syscall(SYS_clock_gettime, clock, now);
    if (clock == CLOCK_REALTIME && getenv("CLOCK_STEP")) {
        char text[32] = {0};
        int file = open(getenv("CLOCK_STEP"), O_RDONLY);
        if (file >= 0 && read(file, text, sizeof text - 1) > 0) now->tv_sec += atol(text);
        close(file);
    }
    return result;
}
