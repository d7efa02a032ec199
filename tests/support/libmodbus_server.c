/* A libmodbus device: `server tcp PORT` or `server rtu PATH`. Register 2n holds the float
   100.25 + n, high word first. Over TCP it answers as any unit, to any number of clients. */
#include <modbus.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/select.h>
#include <unistd.h>

int main(int count, char **words) {
    if (count != 3) return 2;
    int tcp = !strcmp(words[1], "tcp");
    modbus_t *bus = tcp ? modbus_new_tcp("127.0.0.1", atoi(words[2]))
                        : modbus_new_rtu(words[2], 9600, 'N', 8, 1);
    modbus_mapping_t *map = modbus_mapping_new(0, 0, 64, 64);
    for (int n = 0; n < 32; n++) {
        float value = 100.25f + n;
        uint32_t bits;
        memcpy(&bits, &value, 4);
        map->tab_input_registers[2 * n] = bits >> 16;
        map->tab_input_registers[2 * n + 1] = bits & 0xFFFF;
        map->tab_registers[n] = (uint16_t)(-10 * n);
    }
    int first = tcp ? modbus_tcp_listen(bus, 64)
                    : (modbus_set_slave(bus, 1) || modbus_connect(bus) ? -1 : modbus_get_socket(bus));
    if (first < 0) return 1;
    puts("ready");
    fflush(stdout);
    fd_set open;
    FD_ZERO(&open);
    FD_SET(first, &open);
    for (int last = first;;) {
        fd_set ready = open;
        if (select(last + 1, &ready, NULL, NULL, NULL) < 0) return 1;
        for (int at = first; at <= last; at++) {
            if (!FD_ISSET(at, &ready)) continue;
            if (tcp && at == first) {
                int client = modbus_tcp_accept(bus, &first);
                if (client >= 0) FD_SET(client, &open);
                if (client > last) last = client;
                continue;
            }
            uint8_t request[MODBUS_MAX_ADU_LENGTH];
            modbus_set_socket(bus, at);
            int length = modbus_receive(bus, request);
            if (length > 0) modbus_reply(bus, request, length, map);
            if (length < 0 && tcp) close(at), FD_CLR(at, &open);
        }
    }
}
