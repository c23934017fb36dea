/* Stands in for Linux under the exported program, which is linked with --wrap for these calls.
 *
 * /sys and /dev are folders in the working directory. With SIMULATED, the bus and the interrupt are
 * those of board.cpp, behind standard input, and a millisecond lasts a simulated microsecond.
 */

#define _DEFAULT_SOURCE 1
#include <glob.h>
#include <poll.h>
#include <signal.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/socket.h>
#include <time.h>

int __real_glob(const char *pattern, int flags, void *on_error, glob_t *paths);
int __real_open(const char *path, int flags);

int __wrap_glob(const char *pattern, int flags, void *on_error, glob_t *paths)
{
    return __real_glob(pattern + 1, flags, on_error, paths);
}

int __wrap_open(const char *path, int flags)
{
    return __real_open(path + 1, flags);
}

static int unmasked;

ssize_t __wrap_write(int fd, const uint32_t *value, size_t size)
{
    unmasked = *value;
    return size;
}

ssize_t __wrap_read(int fd, uint32_t *count, size_t size)
{
    *count = 1;
    return size;
}

#ifdef SIMULATED
enum { READ, WRITE, WAIT, SLEEP };
static struct { uint32_t value, played_all, microseconds; } reply;

static uint32_t ask(uint32_t kind, uint32_t offset, uint32_t value)
{
    uint32_t request[] = {kind, offset, value};
    if (send(0, request, sizeof request, 0) < 0 || recv(0, &reply, sizeof reply, MSG_WAITALL) < 1)
        abort();
    return reply.value;
}

uint32_t bus_read(uint32_t offset)
{
    return ask(READ, offset, 0);
}

void bus_write(uint32_t offset, uint32_t value)
{
    ask(WRITE, offset, value);
}

/* Once the samples have been played, a file `retune` becomes the centre, or else Ctrl-C comes. */
int __wrap_poll(struct pollfd *wanted, nfds_t count, int most_ms)
{
    static int retuning;
    if (getenv("STALL_US") && !reply.played_all)
        ask(SLEEP, 0, atoi(getenv("STALL_US")));
    int interrupt = ask(unmasked ? WAIT : SLEEP, 0, most_ms) && unmasked;
    unmasked &= !interrupt;
    if (!reply.played_all)
        retuning = 0;
    else if (!rename("retune", "sys/bus/iio/devices/iio:device1/out_altvoltage0_RX_LO_frequency"))
        retuning = 1;
    else if (!retuning)
        raise(SIGINT);
    return interrupt;
}

/* The date runs in simulated time from 2030-01-01. */
int __wrap_clock_gettime(clockid_t clock, struct timespec *now)
{
    int64_t ns = reply.microseconds * INT64_C(1000);
    ns = clock == CLOCK_REALTIME ? INT64_C(1893456000000000000) + ns : 1000 * ns;
    *now = (struct timespec){ns / 1000000000, ns % 1000000000};
    return 0;
}
#else
/* The registers are a plain file, so nothing will happen: Ctrl-C comes at once, in 1970. */
int __wrap_poll(struct pollfd *wanted, nfds_t count, int most_ms)
{
    raise(SIGINT);
    return -1;
}

int __wrap_clock_gettime(clockid_t clock, struct timespec *now)
{
    *now = (struct timespec){0, 0};
    return 0;
}
#endif
