/* MODE SENSE (SPC-4 6.13). Each page is the device model's, with the LUN's live fields filled
 * in. */
#include "internal.h"

enum { ALL_PAGES = 0x3f, ALL_SUBPAGES = 0xff };

const struct mode_page *mode_page_fields(const struct lun *lun, const struct page *page)
{
    static const struct mode_page none;
    for (size_t i = 0; i < lun->ops->mode_page_count; i++)
        if (lun->ops->mode_pages[i].code == page->code &&
            lun->ops->mode_pages[i].subpage == page->subpage)
            return &lun->ops->mode_pages[i];
    return &none;
}

void mode_page_build(const struct lun *lun, const struct page *page, enum page_control control,
                     uint8_t out[MODE_PAGE_MAX])
{
    const struct mode_page *fields = mode_page_fields(lun, page);
    size_t header = page->subpage ? 4 : 2;
    memset(out, 0, MODE_PAGE_MAX);
    memcpy(out, page->data, control == PAGE_CHANGEABLE ? header : page->size);
    if (fields->show)
        fields->show(lun, control, out);
    out[0] |= bit_if(lun->saves_modes && fields->apply, 7); /* PS */
}

bool mode_pages_are_savable(const struct lun *lun)
{
    bool savable = lun->saves_modes;
    FOR_EACH_PAGE(page, &lun->model->mode_pages)
    savable |= get_bit(page->data[0], 7);
    return savable;
}

static void add_header(struct task *task, bool ten, enum page_control control)
{
    const struct lun *lun = task->unit;
    struct reply *reply = &task->reply;
    struct mode_header header = {0};
    if (lun->ops->header)
        header = lun->ops->header(lun, control);
    bool descriptor = lun->model->block_descriptor && !get_bit(task->cdb[1], 3);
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
    if (control == PAGE_SAVED && !mode_pages_are_savable(lun)) {
        task_bad_cdb_code(task, ASC_SAVING_PARAMETERS_NOT_SUPPORTED, 2, 7);
        return;
    }
    add_header(task, ten, control);

    /* Page 0 asks a drive for the header and block descriptor alone. */
    bool code_known = code == ALL_PAGES || (code == 0 && lun->ops->header);
    bool found = code_known && subpage == 0;
    FOR_EACH_PAGE(page, &lun->model->mode_pages)
    {
        uint8_t data[MODE_PAGE_MAX];
        if (code != ALL_PAGES && page->code != code)
            continue;
        code_known = true;
        if (subpage != ALL_SUBPAGES && (page->subpage != subpage || (code == ALL_PAGES && subpage)))
            continue;
        found = true;
        mode_page_build(lun, page, control, data);
        /* MODE SENSE(6) has a one-byte length, so pages that would exceed it are left out. */
        if (ten || reply->length + page->size <= UINT8_MAX)
            reply_add(reply, data, page->size);
    }
    if (!code_known)
        task_bad_cdb(task, 2, 5);
    else if (!found)
        task_bad_cdb(task, 3, WHOLE_BYTE);
    else
        reply_patch(reply, 0, ten ? 2 : 1, reply->length - (ten ? 2 : 1));
}
