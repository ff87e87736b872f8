/* INQUIRY and the vital product data pages (SPC-4 6.6, 7.8), from the device model's templates. */
#include "internal.h"

enum { SUPPORTED_PAGES = 0x00, NO_SUCH_LUN = 0x7f, LONGEST_STANDARD_DATA = 260 };

static void fill(const struct lun *lun, const char *text, struct filled *out)
{
    struct error checked; /* unused: the template was checked when the model was read */
    template_fill(text, &lun->identity, out, &checked);
}

static void standard_data(struct reply *reply, const struct lun *lun, bool exists)
{
    struct filled standard;
    fill(lun, lun->model->inquiry, &standard);
    size_t size = MIN(standard.size, LONGEST_STANDARD_DATA);
    standard.data[4] = (uint8_t)(size - 5);
    standard.data[6] |= bit_if(lun->attached_changer, 3); /* MCHNGR */
    if (!exists) {
        standard.data[0] = NO_SUCH_LUN;
        standard.data[1] = 0;
    }
    reply_add(reply, standard.data, size);
}

/* Hosts identify a device by VPD pages 80h and 83h. So a library whose state directory was made by
 * version 0.1.0 keeps the form that those pages had then. */
static const char *template_of(const struct lun *lun, const struct page *page)
{
    if (lun->identity.old_identity && page->code == 0x80)
        return "{serial}";
    if (lun->identity.old_identity && page->code == 0x83)
        return "02 01 00 [ {vendor} {product} {serial} ] 01 03 00 [ {naa} ]";
    return page->text;
}

void inquiry_answer(struct task *task, const struct lun *lun, bool evpd, unsigned page_byte)
{
    const struct pages *pages = &lun->model->vpd_pages;
    struct reply *reply = &task->reply;
    uint8_t code = task->cdb[page_byte];
    const struct page *wanted = page_find(pages, code, 0);
    if (!evpd && code == 0) {
        standard_data(reply, lun, true);
        return;
    }
    if (!evpd || pages->count == 0 || (!wanted && code != SUPPORTED_PAGES)) {
        task_bad_cdb(task, page_byte, WHOLE_BYTE);
        return;
    }

    reply_add(reply, (uint8_t[]){(uint8_t)lun->type, code, 0, 0}, 4);
    if (wanted) {
        struct filled content;
        fill(lun, template_of(lun, wanted), &content);
        reply_add(reply, content.data, content.size);
    } else {
        reply_add_be(reply, 1, SUPPORTED_PAGES);
        FOR_EACH_PAGE(page, pages)
        reply_add_be(reply, 1, page->code);
    }
    reply_patch(reply, 2, 2, reply->length - 4);
}

void spc_inquiry(struct task *task)
{
    bool evpd = get_bit(task->cdb[1], 0);
    if (task->unit)
        inquiry_answer(task, task->unit, evpd, 2);
    else if (evpd || task->cdb[2])
        task_fail(task, KEY_ILLEGAL_REQUEST, ASC_LOGICAL_UNIT_NOT_SUPPORTED);
    else
        standard_data(&task->reply, target_lun(task_target(task), 0), false);
}
