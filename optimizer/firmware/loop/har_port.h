/* What the firmware needs of a board: a bus, the time, sleep, and a way to send. */
#ifndef HAR_PORT_H
#define HAR_PORT_H

#include "har_design.h"

#ifdef __cplusplus
extern "C" {
#endif

#define HAR_NO_PIN 255

typedef struct {
    uint8_t address; /* on I2C, in 7 bits */
    uint8_t select_pin; /* on SPI; HAR_NO_PIN for a chip on I2C */
    uint8_t interrupt_pin; /* wired to the chip's INT1; with HAR_NO_PIN, a timer is used */
} har_wiring;

/* The application defines this. Below, `chip` is an index into it. */
extern const har_wiring har_wirings[HAR_CHIPS];

typedef enum {
    HAR_OK,
    HAR_BUS_ERROR,
    HAR_WRONG_CHIP, /* the chip's id is not that of the design's chip */
    HAR_OVERRUN, /* samples came faster than they were read */
    HAR_SILENT, /* the chip gives no samples, perhaps after a dip in its supply */
    HAR_FORGOT, /* the chip has lost its settings, perhaps after such a dip */
    HAR_NO_DRIVER, /* you have yet to write this chip's driver */
    HAR_NO_TRANSFER, /* the driver needs har_port_transfer, and the port has none */
    HAR_NO_CONFIGURATION /* the chip needs its maker's configuration, which is missing or was refused */
} har_fault;

typedef enum { HAR_DECISION, HAR_FAULT, HAR_LOG_HEADER, HAR_LOG_ROW } har_report_kind;

typedef struct {
    har_report_kind kind;
    uint64_t time_us; /* by har_port_now_us */
    const har_decision *decision; /* set for HAR_DECISION */
    har_fault fault; /* set for HAR_FAULT */
    uint8_t chip; /* that had the fault */
} har_report;

/* Read `count` registers in one transfer, starting at `first`, or write one register. On SPI, set
 * bit 7 of `first` for a read. If the transfer fails, leave the bus ready and return false. */
bool har_port_read(uint8_t chip, uint8_t first, uint8_t *bytes, uint8_t count);
bool har_port_write(uint8_t chip, uint8_t address, uint8_t value);

/* In one transfer, send `sent_count` bytes unchanged, and then read `count` bytes. SPI uses mode 0.
 * `sent` is in RAM. Return HAR_OK or HAR_BUS_ERROR. Only the ADXL362 and the BMI270 need this. */
har_fault har_port_transfer(uint8_t chip, const uint8_t *sent, uint8_t sent_count, uint8_t *got, uint8_t count);

/* The time since the board started. This clock sets the sampling rate, so take it from a crystal. */
uint64_t har_port_now_us(void);

/* Sleep until `until_us`, or until the interrupt pin of one of `chips` is high. Return the chips
 * whose pin is high. Both are bit masks, with bit i for chip i. Returning early does no harm. */
uint32_t har_port_sleep(uint32_t chips, uint64_t until_us);

/* YOUR RADIO STACK PLUGS IN HERE. The power model charges for sending each decision's label. */
void har_port_send(const har_report *report);

#ifdef __cplusplus
} /* extern "C" */
#endif

#endif
