#include "rig.h"

#include "vsmc/commands.h"

#include <stdlib.h>

int rig_setup(void **state)
{
    struct rig *rig = *state = xcalloc(1, sizeof *rig);
    const char *parent = getenv("TMPDIR");
    text_format(rig->dir, sizeof rig->dir, "%s/vsmc-unit-XXXXXX", parent ? parent : "/tmp");
    return mkdtemp(rig->dir) ? 0 : -1;
}

int rig_teardown(void **state)
{
    struct rig *rig = *state;
    rig_stop(rig);
    int result = remove_tree(rig->dir) ? 0 : -1;
    json_decref(rig->answer);
    free(rig->in.data);
    free(rig);
    return result;
}

void rig_stop(struct rig *rig)
{
    daemon_close(rig->daemon);
    config_free(rig->config);
    rig->daemon = NULL;
    rig->config = NULL;
}

bool rig_try_start(struct rig *rig, const char *settings)
{
    static const char *const names[] = {"a", "b", "c"};
    rig_stop(rig);
    rig->config = config_load(&(struct config_source){"test.conf", settings}, &rig->error);
    if (rig->config && !strstr(settings, "sync"))
        rig->config->sync = SYNC_NEVER;
    if (rig->config && rig->config->iscsi.listen[0])
        rig->daemon = daemon_serve(rig->config, rig->dir,
                                   &(struct daemon_owner){.answer = command_answer, .starter = -1},
                                   &rig->error);
    else if (rig->config)
        rig->daemon = daemon_open(rig->config, rig->dir, DAEMON_START, &rig->error);
    for (unsigned host = 0; rig->daemon && host < HOST_COUNT; host++)
        rig->hosts[host] = target_attach(daemon_target(rig->daemon), TRANSPORT_RUN, names[host],
                                         true, &rig->error);
    return rig->daemon != NULL;
}

struct rig *rig_start(void **state, const char *settings)
{
    struct rig *rig = *state;
    if (!rig_try_start(rig, settings))
        fail_msg("%s", rig->error.text);
    return rig;
}

struct rig *rig_start_anew(void **state, const char *settings)
{
    struct rig *rig = *state;
    rig_stop(rig);
    assert_true(remove_tree(rig->dir));
    return rig_start(state, settings);
}

struct nexus *rig_attach(struct rig *rig, const char *format, ...)
{
    char name[HOST_NAME_SIZE];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(name, sizeof name, format, arguments);
    va_end(arguments);
    return target_attach(daemon_target(rig->daemon), TRANSPORT_RUN, name, true, &rig->error);
}

void rig_idle(struct rig *rig, enum host host)
{
    nexus_detach(rig->hosts[host]);
    for (unsigned i = 0; i < HOSTS_MAX; i++)
        nexus_detach(rig_attach(rig, "visitor%u", i));
    rig->hosts[host] = rig_attach(rig, "%c", 'a' + host);
}

struct result send_data(struct rig *rig, enum host host, unsigned lun, const uint8_t *cdb,
                        const void *out, size_t size)
{
    struct task task = {.nexus = rig->hosts[host],
                        .lun = lun,
                        .out = out,
                        .out_size = size,
                        .reply = {buffer_reserve(&rig->in, TRANSFER_MAX), TRANSFER_MAX}};
    memcpy(task.cdb, cdb, CDB_MAX);
    target_execute(&task);
    /* A test that looks past the reply, as after a refusal, must find neither an earlier reply nor
     * the zeros that it may expect. */
    size_t sent = reply_size(&task.reply);
    memset(rig->in.data + sent, 0xee, MIN(TRANSFER_MAX - sent, 4 * KIB));
    return (struct result){task.status, task.sense, rig->in.data, sent};
}

struct result send_cdb(struct rig *rig, enum host host, unsigned lun, const uint8_t *cdb)
{
    return send_data(rig, host, lun, cdb, NULL, 0);
}

void clear_attentions(struct rig *rig)
{
    for (enum host host = A; host < HOST_COUNT; host++)
        for (unsigned lun = 0; lun < target_lun_count(daemon_target(rig->daemon)); lun++)
            while (send_cdb(rig, host, lun, CDB(OP_REQUEST_SENSE, 0, 0, 0, SENSE_SIZE)).data[2] ==
                   KEY_UNIT_ATTENTION)
                continue;
}

const char *outcome_of(struct result result)
{
    static char text[16];
    if (result.status == STATUS_RESERVATION_CONFLICT)
        return "CONFLICT";
    if (result.status != STATUS_CHECK_CONDITION)
        return status_name(result.status);
    text_format(text, sizeof text, "%X/%02X/%02X", result.sense.key, result.sense.code >> 8,
                result.sense.code & 0xff);
    return text;
}

static char *encode_request(char *line)
{
    char *rest = NULL;
    json_auto_t *request =
        json_pack("{s:s, s:[], s:{}}", "do", strtok_r(line, " ", &rest), "words", "options");
    for (char *word; (word = strtok_r(NULL, " ", &rest));) {
        char *equals = text_starts(word, "--") ? strchr(word, '=') : NULL;
        if (equals) {
            *equals = '\0';
            json_object_set_new(json_object_get(request, "options"), word + 2,
                                json_string(equals + 1));
        } else {
            json_array_append_new(json_object_get(request, "words"), json_string(word));
        }
    }
    return json_dumps(request, 0);
}

enum outcome operate(struct rig *rig, const char *format, ...)
{
    char line[1024];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(line, sizeof line, format, arguments);
    va_end(arguments);
    char *request = encode_request(line);
    char *answer = NULL;
    size_t size;
    FILE *out = xmemstream(&answer, &size);
    bool done = command_answer(rig->daemon, request, strlen(request), -1, -1, out, &rig->error);
    fclose(out);
    json_decref(rig->answer);
    rig->answer = json_loads(answer, 0, NULL);
    free(answer);
    free(request);
    return done ? DONE : rig->error.outcome;
}

char *snapshot(struct rig *rig)
{
    size_t index;
    json_t *nexus;
    assert_int_equal(operate(rig, "status"), DONE);
    json_array_foreach (json_object_get(rig->answer, "nexuses"), index, nexus)
        json_object_del(nexus, "commands");
    return json_dumps(rig->answer, 0);
}
