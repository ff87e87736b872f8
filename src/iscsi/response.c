/* A command's Data-In and status, with its exact residual (RFC 7143 11.4, 11.7). */
#include "internal.h"

enum { HAS_STATUS = 0x01, UNDERFLOW = 0x02, OVERFLOW = 0x04 };
enum { AT_EXPECTED = 20, AT_DATA_SN = 36, AT_OFFSET = 40, AT_RESIDUAL = 44 };

static void put_status(const struct job *job, uint8_t *header)
{
    const struct task *task = &job->task;
    size_t expected = get_be32(job->header + AT_EXPECTED);
    size_t wanted =
        job->writes ? task->out_wanted : MAX(reply_wanted(&task->reply), task->out_wanted);
    size_t moved = job->writes ? MIN(wanted, job->size) : reply_size(&task->reply);
    header[3] = task->status;
    if (wanted > expected) {
        header[1] |= OVERFLOW;
        put_be32(header + AT_RESIDUAL, wanted - expected);
    } else if (moved < expected) {
        header[1] |= UNDERFLOW;
        put_be32(header + AT_RESIDUAL, expected - moved);
    }
}

static struct pdu data_in(const struct job *job, size_t offset, size_t total, uint32_t number)
{
    size_t burst = job->session->parameters.max_burst;
    size_t burst_end = MIN(total, (offset / burst + 1) * burst);
    struct pdu pdu = pdu_answering(job->header, PDU_DATA_IN, false);
    pdu.data = job->task.reply.data + offset;
    pdu.size = MIN(burst_end - offset, job->segment);
    pdu.header[1] = offset + pdu.size == burst_end ? FINAL : 0;
    put_be32(pdu.header + AT_TRANSFER_TAG, NO_TAG);
    put_be32(pdu.header + AT_DATA_SN, number);
    put_be32(pdu.header + AT_OFFSET, offset);
    /* The last Data-In may carry the status, but only if that is GOOD. */
    if (offset + pdu.size == total && job->task.status == STATUS_GOOD) {
        pdu.has_status = true;
        pdu.header[1] |= HAS_STATUS;
        put_status(job, pdu.header);
    }
    return pdu;
}

void send_response(struct job *job)
{
    const struct task *task = &job->task;
    struct pdu pdus[PDUS_AT_ONCE];
    size_t total = reply_size(&task->reply);
    size_t count = 0;
    uint32_t number = 0;
    for (size_t offset = 0; offset < total;) {
        if (count == PDUS_AT_ONCE - 1) {
            if (!send_pdus(job->session, pdus, count))
                return;
            count = 0;
        }
        pdus[count] = data_in(job, offset, total, number++);
        offset += pdus[count++].size;
    }
    uint8_t sense[2 + SENSE_MAX];
    if (total == 0 || task->status != STATUS_GOOD) {
        struct pdu *pdu = &pdus[count++];
        *pdu = pdu_answering(job->header, PDU_RESPONSE, true);
        put_be32(pdu->header + AT_DATA_SN, number + job->r2t_count);
        put_status(job, pdu->header);
        uint8_t encoded[SENSE_SIZE];
        sense_encode(&task->sense, encoded);
        put_be16(sense, sense_pad(encoded, sense + 2));
        pdu->data = sense;
        pdu->size = task->status == STATUS_CHECK_CONDITION ? 2U + get_be16(sense) : 0;
    }
    send_pdus(job->session, pdus, count);
}
