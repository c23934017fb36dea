#define _DEFAULT_SOURCE 1
#include <stdint.h>

uint32_t bus_read(uint32_t offset);
void bus_write(uint32_t offset, uint32_t value);

#define BUS_READ(base, offset) bus_read(offset)
#define BUS_WRITE(base, offset, value) bus_write(offset, value)
