/*
 * One virtual clock for a scenario and the programs that it starts. They preload this library, and
 * the scenario loads it (clock.py). Time stands still while any of them has work to do, and then
 * jumps to the next deadline. So a slow host changes nothing, and waiting costs nothing.
 *
 * They talk through the kernel as ever, so only each member can tell that it has no input. Whoever
 * may have written something starts a new round. Time moves once all have looked in that round.
 */
#undef _FORTIFY_SOURCE

#include <dirent.h>
#include <dlfcn.h>
#include <errno.h>
#include <fcntl.h>
#include <poll.h>
#include <pthread.h>
#include <signal.h>
#include <stdatomic.h>
#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/random.h>
#include <sys/select.h>
#include <sys/socket.h>
#include <sys/syscall.h>
#include <sys/timerfd.h>
#include <time.h>
#include <unistd.h>

#define NEVER INT64_MAX
#define SECOND_NS INT64_C(1000000000)
/* The function that this library's own of that name hides. */
#define NEXT(name)                                                                                 \
    (__extension__({                                                                               \
        static __typeof__(name) *found;                                                            \
        found ? found : (found = (__typeof__(name) *)dlsym(RTLD_NEXT, #name));                     \
    }))

enum {
    MAX_MEMBERS = 128,
    SCENARIO = 0, /* the first member */
    NUDGE = SIGURG,
    READING_NS = 100, /* so that a loop that waits for the time to change ends */
    PATIENCE_NS = 50000000,
    THREAD_PAUSE_NS = 200000,
    LOOKS_AT_A_WORKER = 500, /* a program's thread that sleeps for less is still at its job */
};

enum member_state {
    ABSENT,
    BUSY,
    WAITING,
    BLOCKED, /* in a call that this library does not know: time then passes as it really does */
    STOPPED,
};

struct member {
    _Atomic enum member_state state;
    _Atomic pid_t pid;
    _Atomic uint64_t idle_in_round;
    _Atomic int64_t deadline_ns;
    atomic_bool is_due;
    _Atomic uint64_t random_state;
};

struct shared {
    _Atomic int64_t now_ns;
    int64_t wall_offset_ns;
    _Atomic int64_t limit_ns;      /* while a member is blocked */
    _Atomic int64_t limited_at_ns; /* on the host's clock */
    _Atomic uint64_t round;
    atomic_int count;
    uint64_t admitted;
    struct member members[MAX_MEMBERS];
};

static struct shared *shared;
static struct member *self;
static bool is_program; /* whose own calls follow the clock */
static atomic_bool has_threads;
static volatile sig_atomic_t was_nudged;
static int timer_fd = -1;
static int64_t timer_due_ns = NEVER;

/* For clock.py. */
bool shared_clock_create(int fd, uint16_t seed);
int64_t shared_clock_now_ns(void);
int64_t shared_clock_wall_ns(void);
int shared_clock_admit(void);
void shared_clock_set(int member, pid_t pid, enum member_state state);
int shared_clock_wait(struct pollfd *fds, nfds_t count, int64_t deadline_ns, bool has_acted,
                      bool with_threads);

static int64_t ns_of(const struct timespec *time)
{
    return time->tv_sec * SECOND_NS + time->tv_nsec;
}

static struct timespec timespec_of(int64_t ns)
{
    return (struct timespec){(time_t)(ns / SECOND_NS), (long)(ns % SECOND_NS)};
}

/* ---- Who is running ---- */

/* Adds how often the thread has gone to sleep to `naps`. */
static bool is_asleep(pid_t thread, uint64_t *naps)
{
    static const char naps_key[] = "\nvoluntary_ctxt_switches:", state_key[] = "\nState:\t";
    char path[32], status[4096];
    snprintf(path, sizeof path, "/proc/%d/status", thread);
    const int fd = open(path, O_RDONLY | O_CLOEXEC);
    const ssize_t length = fd < 0 ? 0 : NEXT(read)(fd, status, sizeof status - 1);
    if (fd >= 0)
        close(fd);
    status[length > 0 ? length : 0] = '\0';
    const char *state = strstr(status, state_key), *count = strstr(status, naps_key);
    if (count)
        *naps += strtoull(count + strlen(naps_key), NULL, 10);
    return !state || !strchr("RD", state[strlen(state_key)]);
}

/* Whether this process's other threads sleep, and have not stirred since the last look. */
static bool are_threads_quiet(void)
{
    static uint64_t last_naps, calm_looks;
    uint64_t naps = 0;
    size_t count = 0;
    bool are_asleep = true;
    DIR *folder = has_threads ? opendir("/proc/self/task") : NULL;
    if (!folder)
        return true;
    for (const struct dirent *entry = NULL; (entry = readdir(folder));) {
        const pid_t thread = (pid_t)strtol(entry->d_name, NULL, 10);
        if (thread > 0 && thread != self->pid) {
            are_asleep &= is_asleep(thread, &naps);
            count++;
        }
    }
    closedir(folder);
    has_threads = count > 0;
    const bool are_calm = are_asleep && naps == last_naps;
    last_naps = naps;
    calm_looks = are_calm && count > 0 ? calm_looks + 1 : 0;
    return are_calm && (!is_program || count == 0 || calm_looks >= LOOKS_AT_A_WORKER);
}

/* Nothing has happened for a while. If all who hold time up are asleep, they wait for it. */
static void look_for_blocked(void)
{
    uint64_t naps = 0;
    for (int i = 0; i < shared->count; i++) {
        struct member *member = &shared->members[i];
        enum member_state state = member->state;
        if (state != BUSY && state != BLOCKED)
            continue;
        const bool sleeps = member->pid != 0 && is_asleep(member->pid, &naps);
        atomic_compare_exchange_strong(&member->state, &state, sleeps ? BLOCKED : BUSY);
        if (!sleeps)
            return;
    }
    struct timespec real;
    NEXT(clock_gettime)(CLOCK_MONOTONIC, &real);
    if (ns_of(&real) - shared->limited_at_ns < PATIENCE_NS)
        return;
    shared->limited_at_ns = ns_of(&real);
    shared->limit_ns = shared->now_ns + PATIENCE_NS;
}

/* ---- Rounds ---- */

static void on_nudge(int number)
{
    (void)number;
    was_nudged = 1;
}

static void nudge(const struct member *member)
{
    syscall(SYS_tgkill, member->pid, member->pid, NUDGE);
}

static void advance_to(int64_t moment_ns)
{
    int64_t now_ns = shared->now_ns;
    while (now_ns < moment_ns && !atomic_compare_exchange_weak(&shared->now_ns, &now_ns, moment_ns))
        continue;
}

/* The scenario goes last, so that it sees all that is due. */
static bool goes_before(const struct member *program, const struct member *other)
{
    return !other || program->deadline_ns <= other->deadline_ns ||
           program->deadline_ns <= shared->now_ns;
}

/* Wakes a member that has not looked in this round, or else the one whose deadline is next. */
static void pass_on(uint64_t round)
{
    struct member *next = NULL, *unsure = NULL;
    int64_t limit_ns = NEVER;
    for (int i = 0; i < shared->count; i++) {
        struct member *member = &shared->members[i];
        const enum member_state state = member->state;
        if (state == BUSY)
            return;
        if (state == BLOCKED)
            limit_ns = shared->limit_ns;
        else if (state == WAITING && member->idle_in_round != round)
            unsure = member;
        else if (state == WAITING && goes_before(member, next))
            next = member;
    }
    const int64_t deadline_ns = next ? next->deadline_ns : NEVER;
    if (unsure)
        nudge(unsure);
    if (unsure || shared->round != round || (deadline_ns == NEVER && limit_ns == NEVER))
        return;
    advance_to(deadline_ns < limit_ns ? deadline_ns : limit_ns);
    if (!next || deadline_ns > shared->now_ns)
        return;
    next->is_due = true;
    if (next != self)
        nudge(next);
}

/* Like poll(). Sets `is_quiet` if nothing at all has happened for a while. */
static int sleep_once(struct pollfd *fds, nfds_t count, int64_t longest_ns, bool *is_quiet)
{
    const struct timespec longest = timespec_of(longest_ns);
    sigset_t mask;
    pthread_sigmask(SIG_SETMASK, NULL, &mask);
    sigdelset(&mask, NUDGE);
    was_nudged = 0;
    const int result = ppoll(fds, count, &longest, &mask);
    *is_quiet = result == 0;
    return result < 0 && errno == EINTR && was_nudged ? 0 : result;
}

/* Like poll(), but it may return 0 early. `self->is_due` tells. */
static int wait_once(struct pollfd *fds, nfds_t count)
{
    static bool is_quiet;
    const uint64_t round = shared->round;
    /* Polling a pty makes the kernel hand over what is on its way, which may wake a thread. */
    int result = NEXT(poll)(fds, count, 0);
    if (result != 0)
        return result;
    const bool had_threads = has_threads;
    if (!are_threads_quiet()) {
        shared->round++;
        return sleep_once(fds, count, THREAD_PAUSE_NS, &(bool){0});
    }
    /* A thread may have signalled and ended since. */
    result = had_threads ? NEXT(poll)(fds, count, 0) : 0;
    if (result != 0)
        return result;
    self->is_due = false;
    self->idle_in_round = round;
    self->state = WAITING;
    if (is_quiet)
        look_for_blocked();
    pass_on(round);
    is_quiet = false;
    if (!self->is_due && shared->round == round)
        result = sleep_once(fds, count, PATIENCE_NS, &is_quiet);
    self->state = BUSY;
    return result;
}

static void begin_wait(int64_t deadline_ns, bool has_acted)
{
    self->state = BUSY;
    shared->round += has_acted;
    self->is_due = false;
    self->deadline_ns = deadline_ns;
}

static int wait_until(struct pollfd *fds, nfds_t count, int64_t deadline_ns)
{
    int result = 0;
    begin_wait(deadline_ns, true);
    do
        result = wait_once(fds, count);
    while (result == 0 && shared->now_ns < deadline_ns);
    return result;
}

/* ---- Joining ---- */

static bool attach(int fd, int index)
{
    void *memory = mmap(NULL, sizeof *shared, PROT_READ | PROT_WRITE, MAP_SHARED, fd, 0);
    if (memory == MAP_FAILED)
        return false;
    sigset_t nudges;
    sigemptyset(&nudges);
    sigaddset(&nudges, NUDGE);
    pthread_sigmask(SIG_BLOCK, &nudges, NULL);
    sigaction(NUDGE, &(struct sigaction){.sa_handler = on_nudge}, NULL);
    if (shared)
        munmap(shared, sizeof *shared);
    shared = memory;
    self = &shared->members[index];
    self->pid = getpid();
    return true;
}

/* LORATNC_CLOCK is MEMBER:DESCRIPTOR. A wrapper such as setpriv passes it on. */
__attribute__((constructor)) static void join(void)
{
    const char *setting = getenv("LORATNC_CLOCK");
    char *rest = NULL;
    const char *name = program_invocation_short_name;
    if (!setting ||
        (strncmp(name, "loratnc", strlen("loratnc")) != 0 && strcmp(name, "babeld") != 0))
        return;
    const int index = (int)strtol(setting, &rest, 10), fd = (int)strtol(rest + 1, NULL, 10);
    if (!attach(fd, index))
        abort();
    close(fd);
    is_program = true;
    unsetenv("LORATNC_CLOCK");
}

bool shared_clock_create(int fd, uint16_t seed)
{
    struct timespec now, wall;
    if (ftruncate(fd, sizeof *shared) != 0 || !attach(fd, SCENARIO))
        return false;
    NEXT(clock_gettime)(CLOCK_MONOTONIC, &now);
    NEXT(clock_gettime)(CLOCK_REALTIME, &wall);
    shared->now_ns = ns_of(&now);
    shared->wall_offset_ns = ns_of(&wall) - ns_of(&now);
    shared->count = 1;
    shared->admitted = (uint64_t)seed << 16;
    self->state = BUSY;
    return true;
}

int64_t shared_clock_now_ns(void)
{
    return shared->now_ns;
}

int64_t shared_clock_wall_ns(void)
{
    return shared->now_ns + shared->wall_offset_ns;
}

/* A place for a program that is about to start, or -1. Time stands still until it waits. */
int shared_clock_admit(void)
{
    int index = 0;
    while (index < shared->count && shared->members[index].state != ABSENT)
        index++;
    if (index == MAX_MEMBERS)
        return -1;
    shared->members[index].pid = 0;
    shared->members[index].random_state = ++shared->admitted << 32;
    shared->members[index].state = BUSY;
    shared->count += index == shared->count;
    return index;
}

/* A program that was stopped or has ended cannot say so itself. */
void shared_clock_set(int member, pid_t pid, enum member_state state)
{
    shared->members[member].pid = pid;
    shared->members[member].state = state;
    shared->round++;
}

/* The number of descriptors that are ready, 0 once the deadline has come, or -1: call again. */
int shared_clock_wait(struct pollfd *fds, nfds_t count, int64_t deadline_ns, bool has_acted,
                      bool with_threads)
{
    int result = 0;
    has_threads = with_threads;
    begin_wait(deadline_ns, has_acted);
    for (int tries = 0; result == 0 && !self->is_due && tries < 20; tries++)
        result = wait_once(fds, count);
    return result != 0 ? result : self->is_due ? 0 : -1;
}

/* ---- What the programs call ---- */

/* NOLINTBEGIN(readability-inconsistent-declaration-parameter-name) */

static bool follows_clock(void)
{
    return is_program && gettid() == self->pid;
}

int clock_gettime(clockid_t clock, struct timespec *time)
{
    const bool is_wall = clock == CLOCK_REALTIME || clock == CLOCK_REALTIME_COARSE;
    if (!is_program || clock == CLOCK_PROCESS_CPUTIME_ID || clock == CLOCK_THREAD_CPUTIME_ID)
        return NEXT(clock_gettime)(clock, time);
    *time = timespec_of((shared->now_ns += READING_NS) + (is_wall ? shared->wall_offset_ns : 0));
    return 0;
}

time_t time(time_t *result)
{
    struct timespec now;
    clock_gettime(CLOCK_REALTIME, &now);
    return result ? *result = now.tv_sec : now.tv_sec;
}

/* Only for the simulator's one timer, which is absolute and never read. */
int timerfd_settime(int fd, int flags, const struct itimerspec *setting, struct itimerspec *old)
{
    if (!is_program || flags != TFD_TIMER_ABSTIME)
        return NEXT(timerfd_settime)(fd, flags, setting, old);
    timer_fd = fd;
    timer_due_ns = ns_of(&setting->it_value) != 0 ? ns_of(&setting->it_value) : NEVER;
    return 0;
}

int poll(struct pollfd *fds, nfds_t count, int timeout_ms)
{
    if (timeout_ms == 0 || !follows_clock())
        return NEXT(poll)(fds, count, timeout_ms);
    const int64_t end_ns = timeout_ms < 0 ? NEVER : shared->now_ns + timeout_ms * INT64_C(1000000);
    int result = wait_until(fds, count, timer_due_ns < end_ns ? timer_due_ns : end_ns);
    for (nfds_t i = 0; result >= 0 && i < count; i++) {
        if (fds[i].fd == timer_fd && shared->now_ns >= timer_due_ns) {
            fds[i].revents = POLLIN;
            result++;
        }
    }
    return result;
}

int __poll_chk(struct pollfd *fds, nfds_t count, int timeout_ms, size_t size); /* NOLINT */

int __poll_chk(struct pollfd *fds, nfds_t count, int timeout_ms, size_t size) /* NOLINT */
{
    (void)size;
    return poll(fds, count, timeout_ms);
}

/* Only for babeld, which waits for nothing but input, and always with a timeout. */
int select(int count, fd_set *readable, fd_set *writable, fd_set *failed, struct timeval *timeout)
{
    struct pollfd fds[FD_SETSIZE];
    nfds_t used = 0;
    if (!follows_clock() || !readable || writable || failed || !timeout)
        return NEXT(select)(count, readable, writable, failed, timeout);
    for (int fd = 0; fd < count; fd++) {
        if (FD_ISSET(fd, readable))
            fds[used++] = (struct pollfd){fd, POLLIN, 0};
    }
    const int64_t span_ns = timeout->tv_sec * SECOND_NS + timeout->tv_usec * INT64_C(1000);
    const int result = wait_until(fds, used, shared->now_ns + span_ns);
    for (nfds_t i = 0; i < used; i++) {
        if (!fds[i].revents)
            FD_CLR(fds[i].fd, readable);
    }
    return result;
}

int nanosleep(const struct timespec *span, struct timespec *left)
{
    return follows_clock() ? wait_until(NULL, 0, shared->now_ns + ns_of(span))
                           : NEXT(nanosleep)(span, left);
}

int usleep(useconds_t microseconds)
{
    const struct timespec span = timespec_of(microseconds * INT64_C(1000));
    return nanosleep(&span, NULL);
}

ssize_t recv(int fd, void *bytes, size_t size, int flags)
{
    struct timeval limit = {0};
    if (!follows_clock() || flags & MSG_DONTWAIT || fcntl(fd, F_GETFL) & O_NONBLOCK)
        return NEXT(recv)(fd, bytes, size, flags);
    getsockopt(fd, SOL_SOCKET, SO_RCVTIMEO, &limit, &(socklen_t){sizeof limit});
    const int64_t limit_ns = limit.tv_sec * SECOND_NS + limit.tv_usec * INT64_C(1000);
    const int ready = wait_until(&(struct pollfd){fd, POLLIN, 0}, 1,
                                 limit_ns > 0 ? shared->now_ns + limit_ns : NEVER);
    if (ready == 0)
        errno = EAGAIN;
    return ready > 0 ? NEXT(recv)(fd, bytes, size, flags) : -1;
}

/* The same in every run, so that a back-off cannot fail a scenario now and then. */
ssize_t getrandom(void *bytes, size_t size, unsigned flags)
{
    if (!is_program)
        return NEXT(getrandom)(bytes, size, flags);
    for (size_t i = 0; i < size; i++) {
        const uint64_t bits = ++self->random_state * 0x9E3779B97F4A7C15U;
        ((uint8_t *)bytes)[i] = (uint8_t)((bits ^ bits >> 31) * 0xBF58476D1CE4E5B9U >> 56);
    }
    return (ssize_t)size;
}

int pthread_create(pthread_t *thread, const pthread_attr_t *attributes, void *(*run)(void *),
                   void *argument)
{
    has_threads = true;
    return NEXT(pthread_create)(thread, attributes, run, argument);
}

/* NOLINTEND(readability-inconsistent-declaration-parameter-name) */
