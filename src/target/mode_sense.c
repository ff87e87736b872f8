/* MODE SENSE (SPC-4 6.13), over each LUN's table of pages. */
#include "internal.h"

enum { ALL_PAGES = 0x3f, ALL_SUBPAGES = 0xff };

static size_t control_page(const struct lun *lun, enum page_control control, uint8_t *page)
{
    (void)lun;
    if (control != PAGE_CHANGEABLE) {
        page[2] = bit_if(true, 1); /* GLTSD: log counters aren't saved */
        page[5] = bit_if(true, 6); /* TAS: a task that another host aborts ends in TASK ABORTED */
    }
    return 12;
}

const struct mode_page *mode_page_at(const struct lun *lun, size_t index)
{
    static const struct mode_page shared = {0x0a, 0, control_page, NULL, NULL};
    const struct lun_ops *ops = lun->ops;
    size_t before = 0;
    while (before < ops->mode_page_count && ops->mode_pages[before].code < shared.code)
        before++;
    if (index == before)
        return &shared;
    index -= index > before;
    return index < ops->mode_page_count ? &ops->mode_pages[index] : NULL;
}

size_t mode_page_build(const struct lun *lun, const struct mode_page *page,
                       enum page_control control, uint8_t out[MODE_PAGE_MAX])
{
    memset(out, 0, MODE_PAGE_MAX);
    size_t size = page->build(lun, control, out);
    out[0] = page->code | bit_if(page->subpage, 6) | bit_if(lun->saves_modes && page->apply, 7);
    out[1] = page->subpage ? page->subpage : (uint8_t)(size - 2);
    if (page->subpage)
        put_be16(out + 2, size - 4);
    return size;
}

static void add_header(struct task *task, bool ten, enum page_control control)
{
    const struct lun *lun = task->unit;
    struct reply *reply = &task->reply;
    struct mode_header header = {0};
    if (lun->ops->header)
        header = lun->ops->header(lun, control);
    bool descriptor = header.has_descriptor && !get_bit(task->cdb[1], 3);
    reply_add_be(reply, ten ? 2 : 1, 0);
    reply_add_be(reply, 1, header.medium_type);
    reply_add_be(reply, 1, header.device_specific);
    reply_add_be(reply, ten ? 4 : 1, descriptor ? 8 : 0);
    if (descriptor) {
        reply_add_be(reply, 1, header.density);
        reply_add_be(reply, 7, header.block_size);
    }
}

void spc_mode_sense(struct task *task)
{
    const struct lun *lun = task->unit;
    struct reply *reply = &task->reply;
    bool ten = task->cdb[0] == OP_MODE_SENSE_10;
    enum page_control control = task->cdb[2] >> 6;
    uint8_t code = task->cdb[2] & 0x3f;
    uint8_t subpage = task->cdb[3];
    if (control == PAGE_SAVED && !lun->saves_modes) {
        task_bad_cdb_code(task, ASC_SAVING_PARAMETERS_NOT_SUPPORTED, 2, 7);
        return;
    }
    add_header(task, ten, control);

    /* Page 0 asks a drive for the header and block descriptor alone. */
    bool code_known = code == ALL_PAGES || (code == 0 && lun->ops->header);
    bool found = code_known && subpage == 0;
    const struct mode_page *page;
    for (size_t i = 0; (page = mode_page_at(lun, i)); i++) {
        uint8_t data[MODE_PAGE_MAX];
        if (code != ALL_PAGES && page->code != code)
            continue;
        size_t size = mode_page_build(lun, page, control, data);
        code_known |= size > 0;
        if (size == 0 || (subpage != ALL_SUBPAGES &&
                          (page->subpage != subpage || (code == ALL_PAGES && subpage))))
            continue;
        found = true;
        if (ten || reply->length + size <= UINT8_MAX) /* the short header can't count further */
            reply_add(reply, data, size);
    }
    if (!code_known)
        task_bad_cdb(task, 2, 5);
    else if (!found)
        task_bad_cdb(task, 3, WHOLE_BYTE);
    else
        reply_patch(reply, 0, ten ? 2 : 1, reply->length - (ten ? 2 : 1));
}
