// A five-servo hand for Rolandic's `--output serial:PORT`. docs/outputs.md gives the protocol.
#include <Servo.h>
#include <string.h>

struct Finger {
  int pin;
  int open_deg;    // The servo never leaves the travel between these two angles.
  int closed_deg;  // Set them with the tendons slack, and widen them step by step.
};

const Finger FINGERS[] = {{3, 20, 120}, {5, 20, 150}, {6, 20, 150}, {9, 20, 150}, {10, 160, 30}};
const int N_FINGERS = sizeof FINGERS / sizeof FINGERS[0];
const unsigned long WATCHDOG_MS = 500;
const unsigned long MS_PER_PERCENT = 6;  // The speed limit: 0.6 s from open to a fist.

Servo servos[N_FINGERS];
char line[12];
unsigned int line_length = 0;
bool greeted = false;
int wanted_percent = 0;
int pose_percent = 0;
unsigned long heard_ms = 0;
unsigned long moved_ms = 0;

// Returns the percentage in "POSE 0" to "POSE 100", and -1 for any other text.
int parse_pose(const char *text) {
  if (strncmp(text, "POSE ", 5) != 0 || strlen(text) < 6 || strlen(text) > 8) return -1;
  int percent = 0;
  for (const char *digit = text + 5; *digit; digit++) {
    if (*digit < '0' || *digit > '9') return -1;
    percent = 10 * percent + (*digit - '0');
  }
  return percent <= 100 ? percent : -1;
}

void obey(const char *text) {
  if (strcmp(text, "HELLO") == 0) {
    if (!greeted) heard_ms = millis();
    greeted = true;
    Serial.println("ROLANDIC-HAND 1");
  } else if (greeted && parse_pose(text) >= 0) {
    wanted_percent = parse_pose(text);
    heard_ms = millis();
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

void place_fingers() {
  for (int i = 0; i < N_FINGERS; i++) {
    long travel_deg = FINGERS[i].closed_deg - FINGERS[i].open_deg;
    servos[i].write(FINGERS[i].open_deg + travel_deg * pose_percent / 100);
  }
}

void setup() {
  Serial.begin(115200);
  place_fingers();  // Before attaching, or each servo would first jump to 90 degrees.
  for (int i = 0; i < N_FINGERS; i++) servos[i].attach(FINGERS[i].pin);
  Serial.println("ROLANDIC-HAND 1");  // Rolandic is silent while a board starts, until this comes.
}

void loop() {
  listen();
  // Differences of unsigned times stay right when millis() wraps round.
  if (millis() - heard_ms > WATCHDOG_MS) {
    greeted = false;
    wanted_percent = 0;
  }
  if (pose_percent != wanted_percent && millis() - moved_ms >= MS_PER_PERCENT) {
    pose_percent += wanted_percent > pose_percent ? 1 : -1;
    moved_ms = millis();
    place_fingers();
  }
}
