/* `vsmc trace`: decodes each record into a line, on the reader's own thread. */
#include "internal.h"

#include <inttypes.h>
#include <poll.h>
#include <time.h>

struct decoded {
    char time[40], command[64], cdb[2 * CDB_MAX + 1], sense[160];
    const char *status;
    const struct opcode_info *info;
};

static void decode(const struct trace_record *record, struct decoded *line)
{
    struct tm parts;
    *line = (struct decoded){0};
    if (gmtime_r(&(time_t){(time_t)(record->wall_us / 1000000)}, &parts))
        strftime(line->time, sizeof line->time, "%Y-%m-%dT%H:%M:%S", &parts);
    TEXT_APPEND(line->time, ".%06uZ", (unsigned)(record->wall_us % 1000000));
    if (record->event)
        return;
    line->info = opcode_find(record->type, record->cdb);
    if (line->info)
        TEXT_COPY(line->command, line->info->name);
    else
        TEXT_APPEND(line->command, "OPCODE 0x%02x", record->cdb[0]);
    for (size_t i = 0; i < cdb_length(record->cdb[0]); i++)
        TEXT_APPEND(line->cdb, "%02x", record->cdb[i]);
    line->status = record->end == TASK_DROPPED ? "DROPPED" : status_name(record->status);
    if (record->status == STATUS_CHECK_CONDITION)
        sense_describe(&record->sense, line->sense, sizeof line->sense);
}

#define FOR_EACH_FIELD(field, line)                                                                \
    for (const struct cdb_field *(field) = (line)->info ? (line)->info->fields : NULL;             \
         (field) && (field) < (line)->info->fields + COUNT((line)->info->fields) && (field)->name; \
         (field)++)

static void write_text(FILE *out, const struct trace_record *record, const struct decoded *line)
{
    if (record->missed)
        fprintf(out, "%s (%" PRIu64 " lines were dropped, as this reader was slow)\n", line->time,
                record->missed);
    if (!record->host[0])
        return;
    fprintf(out, "%s %s", line->time, record->host);
    if (record->lun != ALL_LUNS)
        fprintf(out, " lun %u", record->lun);
    fprintf(out, " %s", record->event ? record->event : line->command);
    FOR_EACH_FIELD (field, line)
        fprintf(out,
                strstr(field->name, "page") || strcmp(field->name, "opcode") == 0
                    ? " %s=0x%02" PRIx64
                    : " %s=%" PRId64,
                field->name, cdb_field_value(field, record->cdb));
    if (!record->event) {
        fprintf(out, " -> %s%s%s", line->status, line->sense[0] ? " " : "", line->sense);
        if (record->reason[0])
            fprintf(out, " (%s)", record->reason);
        if (record->bytes_in || record->bytes_out)
            fprintf(out, ", %u bytes %s", MAX(record->bytes_in, record->bytes_out),
                    record->bytes_in ? "in" : "out");
        fprintf(out, ", %.3f ms", (double)record->duration_us / 1000);
    }
    fputc('\n', out);
}

static json_t *command_json(const struct trace_record *record, const struct decoded *line)
{
    json_t *fields = json_object();
    FOR_EACH_FIELD (field, line)
        json_object_set_new(fields, field->name, json_integer(cdb_field_value(field, record->cdb)));
    char code[16];
    text_format(code, sizeof code, "%.*s", (int)strcspn(line->sense, " "), line->sense);
    return json_pack(
        "{s:s, s:s, s:o, s:s, s:s?, s:s?, s:s?, s:I, s:I, s:I}", "command", line->command, "cdb",
        line->cdb, "fields", fields, "status", line->status, "sense", code[0] ? code : NULL,
        "sense_text", code[0] ? line->sense + strlen(code) + 1 : NULL, "reason",
        record->reason[0] ? record->reason : NULL, "bytes_in", (json_int_t)record->bytes_in,
        "bytes_out", (json_int_t)record->bytes_out, "duration_us", (json_int_t)record->duration_us);
}

static void write_json(FILE *out, const struct trace_record *record, const struct decoded *line)
{
    json_t *json = json_pack("{s:s, s:s?, s:o}", "time", line->time, "host",
                             record->host[0] ? record->host : NULL, "lun",
                             record->lun == ALL_LUNS ? json_null() : json_integer(record->lun));
    json_object_update_new(json, record->event ? json_pack("{s:s}", "event", record->event)
                                               : command_json(record, line));
    if (record->missed)
        json_object_set_new(json, "dropped_before", json_integer((json_int_t)record->missed));
    answer_emit(out, json);
    fputc('\n', out);
}

/* The output starts with an empty line, which tells the reader that the trace has begun. When the
 * reader shuts its socket down, the records that are still queued are written, and the trace
 * ends. */
bool do_trace(struct request *request)
{
    struct tracer *tracer = trace_open(request->chassis->target, request->error);
    if (!tracer)
        return false;
    struct pollfd watched[] = {{trace_fd(tracer), POLLIN, 0}, {request->socket, POLLRDHUP, 0}};
    fputc('\n', request->out);
    while (fflush(request->out) == 0 && !watched[1].revents &&
           poll(watched, COUNT(watched), -1) >= 0) {
        struct trace_record record;
        struct decoded line;
        if (watched[1].revents)
            st_settle(request->daemon->services.st);
        for (unsigned i = 0; i <= TRACE_QUEUE && trace_next(tracer, &record); i++) {
            text_make_printable(record.reason);
            decode(&record, &line);
            (request_option(request, "json") ? write_json : write_text)(request->out, &record,
                                                                        &line);
        }
    }
    trace_close(tracer);
    return true;
}
