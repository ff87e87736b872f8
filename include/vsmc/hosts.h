/* Sets of hosts, and their persistent reservations. A host is one I_T nexus, known by a number
 * below HOSTS_MAX. */
#ifndef VSMC_HOSTS_H
#define VSMC_HOSTS_H

#include <stdbool.h>
#include <stdint.h>

#define HOSTS_MAX 256
#define HOST_NAME_SIZE 256

/* How a host reaches the library. The inventory stores these values with each registration. */
enum transport { TRANSPORT_RUN = 1, TRANSPORT_LIO = 2, TRANSPORT_ISCSI = 3 };

struct hosts {
    uint64_t words[HOSTS_MAX / 64];
};

static inline bool hosts_has(const struct hosts *set, unsigned host)
{
    return set->words[host / 64] >> (host % 64) & 1;
}

static inline void hosts_set(struct hosts *set, unsigned host, bool member)
{
    uint64_t bit = (uint64_t)1 << (host % 64);
    set->words[host / 64] = member ? set->words[host / 64] | bit : set->words[host / 64] & ~bit;
}

static inline bool hosts_any(const struct hosts *set)
{
    uint64_t any = 0;
    for (unsigned i = 0; i < HOSTS_MAX / 64; i++)
        any |= set->words[i];
    return any != 0;
}

static inline void hosts_join(struct hosts *set, const struct hosts *more)
{
    for (unsigned i = 0; i < HOSTS_MAX / 64; i++)
        set->words[i] |= more->words[i];
}

static inline struct hosts hosts_only(unsigned host)
{
    struct hosts set = {{0}};
    hosts_set(&set, host, true);
    return set;
}

static inline struct hosts hosts_all(void)
{
    struct hosts set;
    for (unsigned i = 0; i < HOSTS_MAX / 64; i++)
        set.words[i] = UINT64_MAX;
    return set;
}

static inline struct hosts hosts_except(unsigned host)
{
    struct hosts set = hosts_all();
    hosts_set(&set, host, false);
    return set;
}

/* The first member from `host` on, or HOSTS_MAX. */
static inline unsigned hosts_next(const struct hosts *set, unsigned host)
{
    while (host < HOSTS_MAX && !hosts_has(set, host))
        host++;
    return host;
}

#define FOR_EACH_HOST(host, set)                                                                   \
    for (unsigned(host) = hosts_next(set, 0); (host) < HOSTS_MAX;                                  \
         (host) = hosts_next(set, (host) + 1))

/* One LUN's persistent reservation state, as the target keeps it and the inventory stores it. */
struct registration {
    enum transport transport;
    char host[HOST_NAME_SIZE];
    uint64_t key;
    bool holder;
};

struct registrations {
    struct registration *list;
    unsigned count;
    uint8_t type; /* the reservation's type, or 0 if there is no reservation */
    bool aptpl;
};

#endif
