// A servo hand for Rolandic's `--output serial:PORT`. docs/outputs.md gives the protocol.
#include <Servo.h>
#include <string.h>

// What one kind of line moves. At 0 per cent it is in its safe pose: open, or level.
struct Axis {
  const char *command;
  int wanted_percent;
  int percent;
  unsigned long heard_ms;
};

Axis fingers = {"POSE ", 0, 0, 0}, wrist = {"WRIST ", 0, 0, 0};
Axis *const AXES[] = {&fingers, &wrist};

struct Joint {
  const Axis *axis;
  int pin;
  int safe_deg;   // The servo never leaves the travel between these two angles.
  int moved_deg;  // Set them with the tendons slack, and widen them step by step.
};

// Leave out the last if the hand has no wrist.
const Joint JOINTS[] = {{&fingers, 3, 20, 120}, {&fingers, 5, 20, 150},  {&fingers, 6, 20, 150},
                        {&fingers, 9, 20, 150}, {&fingers, 10, 160, 30}, {&wrist, 11, 90, 135}};
const int N_JOINTS = sizeof JOINTS / sizeof JOINTS[0];
const unsigned long WATCHDOG_MS = 500;
const unsigned long MS_PER_PERCENT = 6;  // The speed limit: 0.6 s for the whole travel.

Servo servos[N_JOINTS];
char line[12];
unsigned int line_length = 0;
bool greeted = false;
unsigned long moved_ms = 0;

// Returns the percentage from 0 to 100 that follows `command`, and -1 for any other text.
int parse_percent(const char *text, const char *command) {
  if (strncmp(text, command, strlen(command)) != 0) return -1;
  const char *digits = text + strlen(command);
  if (strlen(digits) < 1 || strlen(digits) > 3) return -1;
  int percent = 0;
  for (const char *digit = digits; *digit; digit++) {
    if (*digit < '0' || *digit > '9') return -1;
    percent = 10 * percent + (*digit - '0');
  }
  return percent <= 100 ? percent : -1;
}

void obey(const char *text) {
  if (strcmp(text, "HELLO") == 0) {
    if (!greeted) fingers.heard_ms = millis();
    greeted = true;
    Serial.println("ROLANDIC-HAND 1");
  }
  for (Axis *axis : AXES) {
    int percent = parse_percent(text, axis->command);
    if (greeted && percent >= 0) {
      axis->wanted_percent = percent;
      axis->heard_ms = millis();
    }
  }
}

void listen() {
  while (Serial.available() > 0) {
    char letter = Serial.read();
    if (letter == '\n') {
      line[line_length] = '\0';
      obey(line);
      line_length = 0;
    } else if (letter != '\r' && line_length < sizeof line - 1) {
      // A line that is cut here is longer than any command, so it is never taken for one.
      line[line_length++] = letter ? letter : '?';
    }
  }
}

void place_joints() {
  for (int i = 0; i < N_JOINTS; i++) {
    long travel_deg = JOINTS[i].moved_deg - JOINTS[i].safe_deg;
    servos[i].write(JOINTS[i].safe_deg + travel_deg * JOINTS[i].axis->percent / 100);
  }
}

void setup() {
  Serial.begin(115200);
  place_joints();  // Before attaching, or each servo would first jump to 90 degrees.
  for (int i = 0; i < N_JOINTS; i++) servos[i].attach(JOINTS[i].pin);
  Serial.println("ROLANDIC-HAND 1");  // Rolandic is silent while a board starts, until this comes.
}

void loop() {
  listen();
  // Differences of unsigned times stay right when millis() wraps round.
  if (millis() - fingers.heard_ms > WATCHDOG_MS) greeted = false;
  if (millis() - moved_ms < MS_PER_PERCENT) return;
  moved_ms = millis();
  for (Axis *axis : AXES) {
    if (!greeted || millis() - axis->heard_ms > WATCHDOG_MS) axis->wanted_percent = 0;
    axis->percent += (axis->wanted_percent > axis->percent) - (axis->wanted_percent < axis->percent);
  }
  place_joints();
}
