/* LOG SENSE (SPC-4 6.8), over each LUN's table of pages. */
#include "internal.h"

enum { FORMAT_COUNTER = 0x20, FORMAT_ASCII = 0x21, FORMAT_BINARY = 0x23 }; /* with TSD */
enum { SUPPORTED_PAGES = 0x00, ALL_SUBPAGES = 0xff, DEFAULT_CUMULATIVE = 3, TAPE_ALERT_FLAGS = 64 };

static void add_parameter(struct log_writer *writer, unsigned code, uint8_t format,
                          const uint8_t *data, size_t size)
{
    /* A page ends at 64 KiB. The host reads on with the PARAMETER POINTER. */
    if (code < writer->first || writer->reply->length + 4 + size > UINT16_MAX)
        return;
    reply_add_be(writer->reply, 2, code);
    reply_add_be(writer->reply, 1, format);
    reply_add_be(writer->reply, 1, size);
    reply_add(writer->reply, data, size);
    writer->count++;
}

void log_value(struct log_writer *writer, unsigned code, size_t size, uint64_t value)
{
    uint8_t data[8] = {0};
    uint64_t largest = UINT64_MAX >> (64 - 8 * size);
    put_be(data, size, MIN(value, largest));
    add_parameter(writer, code, FORMAT_COUNTER, data, size);
}

void log_counter(struct log_writer *writer, unsigned code, size_t size, uint64_t value)
{
    log_value(writer, code, size, writer->defaults ? 0 : value);
}

void log_bytes(struct log_writer *writer, unsigned code, const uint8_t *data, size_t size)
{
    add_parameter(writer, code, FORMAT_BINARY, data, size);
}

void log_text(struct log_writer *writer, unsigned code, size_t size, const char *text)
{
    uint8_t data[UINT8_MAX];
    put_text(data, size, text);
    add_parameter(writer, code, FORMAT_ASCII, data, size);
}

void log_tape_alerts(struct log_writer *writer, uint64_t flags)
{
    for (unsigned flag = 1; flag <= TAPE_ALERT_FLAGS; flag++)
        log_counter(writer, flag, 1, flags >> (flag - 1) & 1);
}

static void supported_pages(struct task *task, bool with_subpages)
{
    const struct lun_ops *ops = task->unit->ops;
    reply_add_be(&task->reply, with_subpages ? 2 : 1, SUPPORTED_PAGES);
    if (with_subpages)
        reply_add_be(&task->reply, 2, ALL_SUBPAGES);
    for (size_t i = 0; i < ops->log_page_count; i++) {
        reply_add_be(&task->reply, 1, ops->log_pages[i].code);
        if (with_subpages)
            reply_add_be(&task->reply, 1, 0);
    }
}

static bool add_page(struct task *task, uint8_t code, uint8_t subpage)
{
    const struct lun_ops *ops = task->unit->ops;
    for (size_t i = 0; i < ops->log_page_count; i++) {
        if (ops->log_pages[i].code != code)
            continue;
        if (subpage != 0)
            return task_bad_cdb(task, 3, WHOLE_BYTE);
        /* There are no thresholds, and tapeinfo asks for them when it means current values. */
        struct log_writer writer = {.reply = &task->reply,
                                    .first = get_be16(task->cdb + 5),
                                    .defaults = task->cdb[2] >> 6 == DEFAULT_CUMULATIVE};
        ops->log_pages[i].build(task, &writer);
        return writer.count > 0 || task_bad_cdb(task, 5, WHOLE_BYTE);
    }
    return task_bad_cdb(task, 2, 5);
}

void spc_log_sense(struct task *task)
{
    uint8_t code = task->cdb[2] & 0x3f;
    uint8_t subpage = task->cdb[3];
    uint8_t header[4] = {code | bit_if(subpage, 6), subpage};
    reply_add(&task->reply, header, sizeof header);
    if (code != SUPPORTED_PAGES) {
        if (!add_page(task, code, subpage))
            return;
    } else if (subpage == 0 || subpage == ALL_SUBPAGES) {
        supported_pages(task, subpage == ALL_SUBPAGES);
    } else {
        task_bad_cdb(task, 3, WHOLE_BYTE);
        return;
    }
    reply_patch(&task->reply, 2, 2, task->reply.length - sizeof header);
}
