/* The table of I_T nexuses. It fills from the front and never has holes. A nexus keeps its row
 * after it is lost, and after its programs have ended, until eviction.c gives the row to another
 * host. */
#include "internal.h"

bool host_name_check(const char *name, struct error *error)
{
    size_t length = strlen(name);
    bool plain = length > 0 && length < HOST_NAME_SIZE;
    for (const char *at = name; *at; at++)
        plain = plain && *at > ' ' && *at < 0x7f && !strchr("\"'\\/", *at);
    if (!plain)
        return FAIL_USAGE(error,
                          "host name \"%.64s\" is not allowed: use 1 to %d ASCII characters, "
                          "without spaces, quotes or slashes",
                          name, HOST_NAME_SIZE - 1);
    return true;
}

const char *transport_name(enum transport transport)
{
    static const char *const names[] = {
        [TRANSPORT_RUN] = "run", [TRANSPORT_LIO] = "lio", [TRANSPORT_ISCSI] = "iscsi"};
    return names[transport];
}

bool nexus_is_present(const struct nexus *nexus)
{
    for (unsigned lun = 0; lun < nexus->target->lun_count; lun++)
        if (nexus->luns[lun].present)
            return true;
    return false;
}

static struct nexus *find(const struct target *target, enum transport transport, const char *name)
{
    for (unsigned host = 0; host < HOSTS_MAX && target->nexuses[host]; host++) {
        struct nexus *nexus = target->nexuses[host];
        if (nexus->transport == transport && strcmp(nexus->name, name) == 0)
            return nexus;
    }
    return NULL;
}

bool nexus_is_attached(const struct target *target, enum transport transport, const char *name)
{
    const struct nexus *nexus = find(target, transport, name);
    return nexus && nexus->references > 0;
}

static struct nexus *create(struct target *target, enum transport transport, const char *name,
                            bool scanned)
{
    struct prevention_snapshot snapshot = eviction_prepare(target);
    /* eviction_prepare() may have released the lock, so another thread may have added this
     * nexus. */
    struct nexus *nexus = find(target, transport, name);
    if (nexus)
        return nexus;
    nexus = eviction_make_room(target, &snapshot);
    if (!nexus)
        return NULL;
    nexus->transport = transport;
    nexus->commands = 0;
    nexus->generation = ++target->sequence;
    TEXT_COPY(nexus->name, name);
    for (unsigned lun = 0; lun < target->lun_count; lun++) {
        /* LIO's backstores exist before their hosts log in, so such a host counts as present only
         * once it sends a command. */
        nexus->luns[lun] = (struct itl){.present = transport != TRANSPORT_LIO};
        if (!scanned)
            attention_add(&nexus->luns[lun], ASC_POWER_ON_OR_RESET_OCCURRED);
    }
    eviction_notify_on_return(nexus);
    return nexus;
}

struct nexus *target_attach(struct target *target, enum transport transport, const char *name,
                            bool scanned, struct error *error)
{
    if (!host_name_check(name, error))
        return NULL;
    pthread_mutex_lock(&target->lock);
    struct nexus *nexus = find(target, transport, name);
    if (!nexus)
        nexus = create(target, transport, name, scanned);
    if (nexus) {
        nexus->references++;
        nexus->used_at = ++target->sequence;
        for (unsigned lun = 0; transport == TRANSPORT_ISCSI && lun < target->lun_count; lun++)
            nexus->luns[lun].present = true;
    }
    pthread_mutex_unlock(&target->lock);
    if (!nexus)
        error_set(error, FAILED,
                  "no room for host %s: %d are connected, or hold a lock, a key or block "
                  "protection; end one with `vsmc nexus drop`",
                  name, HOSTS_MAX);
    return nexus;
}

void nexus_detach(struct nexus *nexus)
{
    pthread_mutex_lock(&nexus->target->lock);
    nexus->references--;
    nexus->used_at = ++nexus->target->sequence;
    pthread_mutex_unlock(&nexus->target->lock);
}

unsigned nexus_host(const struct nexus *nexus)
{
    return nexus->host;
}

uint64_t nexus_generation(const struct nexus *nexus)
{
    return nexus->generation;
}

void nexus_set_socket(struct nexus *nexus, int socket)
{
    pthread_mutex_lock(&nexus->target->lock);
    nexus->socket = socket;
    pthread_mutex_unlock(&nexus->target->lock);
}

struct attention_counts nexus_attention_counts(struct nexus *nexus, unsigned lun)
{
    pthread_mutex_lock(&nexus->target->lock);
    struct attention_counts counts = nexus->luns[lun].counts;
    pthread_mutex_unlock(&nexus->target->lock);
    return counts;
}

bool nexus_answers_to(const struct nexus *nexus, const char *name)
{
    if (!text_starts(nexus->name, name))
        return false;
    const char *rest = nexus->name + strlen(name);
    return !*rest || (nexus->transport == TRANSPORT_ISCSI && text_starts(rest, ",i,"));
}

uint64_t nexus_initiator(const struct nexus *nexus)
{
    char name[HOST_NAME_SIZE];
    TEXT_COPY(name, nexus->name);
    char *isid = nexus->transport == TRANSPORT_ISCSI ? strstr(name, ",i,") : NULL;
    if (isid)
        *isid = '\0';
    return text_hash(name) | 1;
}

bool target_host(struct target *target, unsigned host, struct host_info *info)
{
    pthread_mutex_lock(&target->lock);
    const struct nexus *nexus = target->nexuses[host];
    bool present = nexus && nexus_is_present(nexus);
    if (present) {
        *info = (struct host_info){
            .host = host, .transport = nexus->transport, .commands = nexus->commands};
        TEXT_COPY(info->name, nexus->name);
    }
    pthread_mutex_unlock(&target->lock);
    return present;
}

void target_name_hosts(struct target *target, const struct hosts *hosts, char *out, size_t size)
{
    unsigned total = 0;
    FOR_EACH_HOST (host, hosts)
        total++;
    text_format(out, size, "%s", total == 1 ? "host" : "hosts");
    unsigned named = 0;
    pthread_mutex_lock(&target->lock);
    FOR_EACH_HOST (host, hosts) {
        const char *name = target->nexuses[host]->name;
        if (named > 0 && strlen(out) + strlen(name) + sizeof ",  and 256 more" > size)
            break;
        text_append(out, size, "%s %s", named++ ? "," : "", name);
    }
    pthread_mutex_unlock(&target->lock);
    if (named < total)
        text_append(out, size, " and %u more", total - named);
}

void target_settle(struct target *target, const char *name)
{
    pthread_mutex_lock(&target->lock);
    for (unsigned host = 0; host < HOSTS_MAX && target->nexuses[host]; host++) {
        struct nexus *nexus = target->nexuses[host];
        for (unsigned lun = 0; nexus_answers_to(nexus, name) && lun < target->lun_count; lun++)
            while (attention_take(&nexus->luns[lun], false))
                continue;
    }
    pthread_mutex_unlock(&target->lock);
}
