/* The loop that sets the sensors up, empties their FIFOs and sleeps:
 *
 *     har_start(&har_recognising);
 *     for (;;) {
 *         har_run();
 *     }
 */
#ifndef HAR_FIRMWARE_H
#define HAR_FIRMWARE_H

#include "har_port.h"

#ifdef __cplusplus
extern "C" {
#endif

typedef struct har_job har_job;

extern const har_job har_recognising; /* sends each decision */
extern const har_job har_logging; /* sends every sample, as CSV to train on */

void har_start(const har_job *job);

/* Sleep until there is work, and do it. After a fault it sends a report, waits, and starts the
 * sensors and the recogniser afresh. */
void har_run(void);

/* Call this with each character that is typed while logging. Each line labels the samples from
 * then on, and an empty line leaves them unlabelled. */
void har_log_type(char letter);

/* The line that was typed last. */
const char *har_log_label(void);

#ifdef HAR_ENROLS
/* Typing a class's name enrols the wearer. This returns the state, for you to save or restore. */
har_state *har_recogniser(void);
#endif

/* Write a report as a line of CSV. A fault is a comment, which starts with #. */
void har_print(const har_report *report, void (*put)(char));

#ifdef __cplusplus
} /* extern "C" */
#endif

#endif
