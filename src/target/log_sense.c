/* LOG SENSE and LOG SELECT (SPC-4 6.7, 6.8), for the pages that the device model lists. */
#include "internal.h"

enum { FORMAT_COUNTER = 0x20, FORMAT_ASCII = 0x21, FORMAT_BINARY = 0x23 }; /* with TSD */
enum { SUPPORTED_PAGES = 0x00, ALL_SUBPAGES = 0xff, DEFAULT_CUMULATIVE = 3, TAPE_ALERT_FLAGS = 64 };

static void add_parameter(struct log_writer *writer, unsigned code, uint8_t format,
                          const uint8_t *data, size_t size)
{
    /* A page holds at most 64 KiB. The host can ask for the rest with the PARAMETER POINTER. */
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

uint64_t tape_alert_field(uint64_t flags)
{
    uint64_t field = 0;
    for (unsigned bit = 0; bit < TAPE_ALERT_FLAGS; bit++)
        field = field << 1 | (flags >> bit & 1);
    return field;
}

void log_alert_response(struct log_writer *writer, uint64_t flags)
{
    uint8_t data[8];
    put_be64(data, tape_alert_field(flags));
    log_bytes(writer, 0x0000, data, sizeof data);
}

/* There is no sensor, so both temperatures are FFh, which means "not available". */
void log_temperature(struct task *task, struct log_writer *writer)
{
    (void)task;
    for (unsigned code = 0; code < 2; code++)
        log_bytes(writer, code, (uint8_t[]){0, 0xff}, 2);
}

static const struct log_page *live_page(const struct lun *lun, const struct page *page)
{
    for (size_t i = 0; !page->data && i < lun->ops->log_page_count; i++)
        if (lun->ops->log_pages[i].code == page->code &&
            lun->ops->log_pages[i].subpage == page->subpage)
            return &lun->ops->log_pages[i];
    return NULL;
}

/* A page that the device model lists exists only if the model gives its bytes, or if the LUN has a
 * function that builds it. */
static bool exists(const struct lun *lun, const struct page *page)
{
    return page && (page->data || live_page(lun, page));
}

static bool has_code(const struct lun *lun, uint8_t code)
{
    bool found = code == SUPPORTED_PAGES;
    FOR_EACH_PAGE(page, &lun->model->log_pages)
    found |= page->code == code && exists(lun, page);
    return found;
}

static void list_pages(struct task *task, uint8_t code, bool with_subpages)
{
    if (code == SUPPORTED_PAGES)
        reply_add(&task->reply, (uint8_t[]){SUPPORTED_PAGES, 0, SUPPORTED_PAGES, ALL_SUBPAGES},
                  with_subpages ? 4 : 1);
    FOR_EACH_PAGE(page, &task->unit->model->log_pages)
    if ((code == SUPPORTED_PAGES || page->code == code) && exists(task->unit, page) &&
        (with_subpages || page->subpage == 0))
        reply_add(&task->reply, (uint8_t[]){page->code, page->subpage}, with_subpages ? 2 : 1);
}

static bool add_page(struct task *task, const struct page *page)
{
    /* A request for threshold values gets the current values. vsmc has no thresholds, and tapeinfo
     * asks for them when it means current values. */
    struct log_writer writer = {.reply = &task->reply,
                                .first = get_be16(task->cdb + 5),
                                .defaults = task->cdb[2] >> 6 == DEFAULT_CUMULATIVE};
    const struct log_page *live = live_page(task->unit, page);
    if (live)
        live->build(task, &writer);
    for (const uint8_t *at = page->data; at && at < page->data + page->size; at += 4 + at[3])
        add_parameter(&writer, get_be16(at), at[2], at + 4, at[3]);
    return writer.count > 0 || writer.first == 0 || task_bad_cdb(task, 5, WHOLE_BYTE);
}

void spc_log_sense(struct task *task)
{
    uint8_t code = task->cdb[2] & 0x3f;
    uint8_t subpage = task->cdb[3];
    uint8_t header[4] = {code | bit_if(subpage, 6), subpage};
    const struct page *page = page_find(&task->unit->model->log_pages, code, subpage);
    bool good = true;

    reply_add(&task->reply, header, sizeof header);
    if (!has_code(task->unit, code))
        good = task_bad_cdb(task, 2, 5);
    else if (subpage == ALL_SUBPAGES || (code == SUPPORTED_PAGES && subpage == 0))
        list_pages(task, code, subpage == ALL_SUBPAGES);
    else
        good = exists(task->unit, page) ? add_page(task, page) : task_bad_cdb(task, 3, WHOLE_BYTE);
    if (good)
        reply_patch(&task->reply, 2, 2, task->reply.length - sizeof header);
}

/* LOG SELECT can't set a parameter. It can only reset one page, or all pages. */
void spc_log_select(struct task *task)
{
    struct lun *lun = task->unit;
    uint8_t code = task->cdb[2] & 0x3f;
    if (task->out_size > 0) {
        task_bad_cdb(task, 7, WHOLE_BYTE);
    } else if (!has_code(lun, code)) {
        task_bad_cdb(task, 2, 5);
    } else if (get_bit(task->cdb[1], 1) || task->cdb[2] >> 6 == DEFAULT_CUMULATIVE) {
        lun->ops->reset_logs(lun, code);
        struct hosts others = hosts_except(task_host(task));
        target_attention(lun->target, task->lun, &others, ASC_LOG_PARAMETERS_CHANGED);
    }
}
