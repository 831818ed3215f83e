/* What the loop needs of a sensor chip. */
#ifndef HAR_DRIVER_H
#define HAR_DRIVER_H

#include "har_port.h"

/* The most samples in one read. Arduino's Wire may hold only 32 bytes. */
#ifdef ARDUINO
#define HAR_BURST 4
#else
#define HAR_BURST 32
#endif

/* A chip has one channel, or two that share its FIFO. */
enum { HAR_FIRST_CHANNEL, HAR_GYROSCOPE_CHANNEL, HAR_CHANNELS };

typedef struct {
    uint32_t rate_mhz;
    uint16_t range; /* plus or minus, in g or degrees a second */
    uint8_t bits; /* use the chip's mode of least power that gives this many */
    int64_t period_ns;
    uint16_t startup_samples; /* the loop drops these */
} har_setting;

typedef struct {
    uint8_t channel;
    int16_t axes[HAR_WIDEST_SAMPLE]; /* left-aligned */
} har_sample;

typedef struct har_chip {
    uint8_t number; /* the `chip` of the port's functions */
    const har_setting *settings[HAR_CHANNELS]; /* NULL for a channel that is off */
    uint8_t copies[6]; /* cached registers, to skip needless writes; zero before a reset */
    uint16_t place; /* free for the driver to use */
    har_fault (*rest)(struct har_chip *chip); /* if the driver sets it, the loop calls it before it sleeps */
} har_chip;

/* Thresholds and levels count the samples of both channels. */
typedef struct {
    /* Check the chip's id and power it down. Set INT1 to be high while the FIFO is at its threshold. */
    har_fault (*reset)(har_chip *chip);
    /* Apply `settings`. Empty the FIFO, unless a channel keeps running with the same settings.
     * If any channel is on, the loop calls `set_threshold` next. */
    har_fault (*configure)(har_chip *chip);
    har_fault (*set_threshold)(har_chip *chip, uint16_t samples);
    /* Give the number of samples in the FIFO. */
    har_fault (*level)(har_chip *chip, uint16_t *samples);
    /* Take the oldest samples, at most HAR_BURST. */
    har_fault (*read)(har_chip *chip, har_sample *samples, uint8_t count);
    bool spoils_a_sample; /* whether `configure` corrupts one sample of a channel that keeps running */
} har_driver;

#define HAR_TRY(call) \
    do { \
        const har_fault tried = (call); \
        if (tried != HAR_OK) { \
            return tried; \
        } \
    } while (0)

#endif
