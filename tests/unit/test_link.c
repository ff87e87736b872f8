/* The local socket: a bad frame ends that connection alone, with a log line. */
#include "support/peer.h"
#include "vsmc/link_server.h"
#include "vsmc/net.h"

#include <errno.h>
#include <fcntl.h>
#include <unistd.h>

static int open_as(struct rig *rig, const char *host, uint16_t flags)
{
    struct link_layout layout = {0};
    struct link_request hello = {.flags = LINK_SCANNED | flags, .argument = TRANSPORT_RUN};
    int fd = link_open(rig->dir, host, hello, &layout, &rig->error);
    assert_true(fd >= 0);
    return fd;
}

static struct link_response ask(int fd, struct link_request request)
{
    struct link_response response;
    assert_true(link_send(fd, &request, NULL, 0, -1));
    assert_true(link_receive(fd, &response, NULL, 0));
    return response;
}

static void expect_service(int fd)
{
    assert_int_equal(ask(fd, (struct link_request){.kind = LINK_COMMAND}).status, STATUS_GOOD);
}

static void bad_frames(void **state)
{
    enum { V = LINK_VERSION, WHOLE = sizeof(struct link_request) };
    static const struct {
        bool after_hello;
        struct link_request request;
        size_t sent; /* of the request and zeros after it */
        const char *cause;
    } rows[] = {
        {false, {V + 1, LINK_HELLO}, WHOLE, "its version differs"},
        {false, {V, LINK_COMMAND}, WHOLE, "no HELLO before it"},
        {false, {V, LINK_HELLO, .argument = TRANSPORT_ISCSI}, WHOLE, "an unknown transport"},
        {true, {V, LINK_HELLO, .argument = TRANSPORT_RUN}, WHOLE, "a second HELLO"},
        {true, {V, 0}, WHOLE, "an unknown kind"},
        {true, {V, 200}, WHOLE, "an unknown kind"},
        {true, {V, LINK_COMMAND, .size = UINT32_MAX}, WHOLE, "more than 16 MiB"},
        {true, {V, LINK_COMMAND, .room = TRANSFER_MAX + 1}, WHOLE, "more than 16 MiB"},
        {true, {V, LINK_COMMAND}, WHOLE / 2, "ended in the middle"},
        {true, {V, LINK_COMMAND, .size = 8}, WHOLE + 4, "ended in the middle"},
    };
    struct rig *rig = peer_serve(state, "");
    AUTO_CLOSE int bystander = open_as(rig, "b", 0);
    FOR_EACH (row, rows) {
        struct link_request wire[2] = {row->request};
        AUTO_CLOSE int fd = row->after_hello ? open_as(rig, "a", 0) : link_connect(rig->dir);
        assert_true(send_all(fd, &(struct iovec){wire, row->sent}, 1));
        shutdown(fd, SHUT_WR);
        peer_expect_log(row->cause);
        peer_expect_close(fd);
        expect_service(bystander);
    }
}

/* A client may be stopped in the middle of a frame, as by Ctrl-Z, and go on later. */
static void a_stalled_frame_delays_nobody_and_can_be_finished(void **state)
{
    struct rig *rig = peer_serve(state, "");
    AUTO_CLOSE int slow = open_as(rig, "a", 0);
    AUTO_CLOSE int other = open_as(rig, "a", 0);
    struct link_request request = {LINK_VERSION, LINK_COMMAND};
    struct link_response response;
    assert_true(send_all(slow, &(struct iovec){&request, 5}, 1));
    expect_service(other);
    assert_true(send_all(slow, &(struct iovec){(char *)&request + 5, sizeof request - 5}, 1));
    assert_true(link_receive(slow, &response, NULL, 0));
    assert_int_equal(response.status, STATUS_GOOD);
}

static void requests_for_what_is_not_there_are_refused(void **state)
{
    struct rig *rig = peer_serve(state, "");
    AUTO_CLOSE int fd = open_as(rig, "a", 0);
    assert_int_equal(ask(fd, (struct link_request){.kind = LINK_RESET, .lun = 3}).value, -ENXIO);
    assert_int_equal(ask(fd, (struct link_request){.kind = LINK_LOSE, .lun = 3}).value, -ENXIO);
    for (unsigned kind = LINK_TAPE_READ; kind <= LINK_TAPE_IOCTL; kind++)
        assert_true(ask(fd, (struct link_request){.kind = (uint8_t)kind, .token = 5}).value < 0);
    struct link_response response = ask(fd, (struct link_request){.kind = LINK_COMMAND, .lun = 99});
    assert_int_equal(sense_decode(response.sense).code, ASC_LOGICAL_UNIT_NOT_SUPPORTED);
    expect_service(fd);
}

static struct link_response hand_over(int fd, int device, char cause[256])
{
    struct link_request request = {.kind = LINK_RING, .argument = MIB};
    struct link_response response;
    assert_true(link_send(fd, &request, NULL, 0, device));
    assert_true(link_receive(fd, &response, &(struct iovec){cause, 255}, 1));
    return response;
}

static void what_is_no_ring_is_refused(void **state)
{
    static const char *const rows[][2] = {{"/", "must come as a uio device"},
                                          {"/dev/null", "can't map"},
                                          {"/dev/zero", "holds no TCMU ring"}};
    struct rig *rig = peer_serve(state, "");
    AUTO_CLOSE int fd = open_as(rig, "a", 0);
    assert_true(hand_over(fd, -1, (char[256]){0}).value < 0);
    for (size_t i = 0; i < COUNT(rows); i++) {
        char cause[256] = "";
        AUTO_CLOSE int device = open(rows[i][0], i == 0 ? O_RDONLY : O_RDWR);
        assert_true(hand_over(fd, device, cause).value < 0);
        assert_non_null(strstr(cause, rows[i][1]));
    }
    expect_service(fd);
}

static void only_the_end_of_an_anchor_is_the_loss_of_its_host(void **state)
{
    struct rig *rig = peer_serve(state, "");
    AUTO_CLOSE int anchor = open_as(rig, "a", LINK_ENDS_NEXUS);
    AUTO_CLOSE int plain = open_as(rig, "a", 0);
    ask(plain, (struct link_request){.kind = LINK_COMMAND,
                                     .cdb = {OP_PREVENT_ALLOW_MEDIUM_REMOVAL, 0, 0, 0, 1}});
    shutdown(plain, SHUT_WR);
    peer_expect_close(plain);
    assert_int_equal(operate(rig, "door open"), LOCKED);
    shutdown(anchor, SHUT_WR);
    peer_expect_close(anchor);
    assert_int_equal(operate(rig, "door open"), DONE);
}

static void greet_and_wait(int socket, void *unused)
{
    (void)unused;
    char byte = 'x';
    if (send(socket, &byte, 1, MSG_NOSIGNAL) == 1)
        recv(socket, &byte, 1, 0);
}

static bool is_served(int fd)
{
    return recv(fd, &(char){0}, 1, 0) == 1;
}

static void a_listener_refuses_connections_past_its_limit(void **state)
{
    struct rig *rig = *state;
    struct listener *listener =
        listener_start(link_bind(rig->dir, -1, &rig->error),
                       (struct listener_setup){"test", 2, greet_and_wait}, &rig->error);
    assert_non_null(listener);
    AUTO_CLOSE int first = link_connect(rig->dir);
    AUTO_CLOSE int second = link_connect(rig->dir);
    AUTO_CLOSE int third = link_connect(rig->dir);
    assert_true(is_served(first) && is_served(second));
    assert_false(is_served(third));
    peer_expect_log("test: refused a connection, with 2 open");
    shutdown(first, SHUT_WR);
    peer_expect_close(first);
    AUTO_CLOSE int fourth = link_connect(rig->dir);
    assert_true(is_served(fourth));
    listener_stop(listener);
    peer_expect_close(second);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        PEER_TEST(bad_frames),
        PEER_TEST(a_stalled_frame_delays_nobody_and_can_be_finished),
        PEER_TEST(requests_for_what_is_not_there_are_refused),
        PEER_TEST(what_is_no_ring_is_refused),
        PEER_TEST(only_the_end_of_an_anchor_is_the_loss_of_its_host),
        PEER_TEST(a_listener_refuses_connections_past_its_limit),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
