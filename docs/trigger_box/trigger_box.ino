// A receiver for Rolandic's `--output trigger:serial:PORT`. docs/trigger.md gives the protocol.
// It holds one pin high from a start to a stop. Rolandic is not a medical device, and nor is this.
#include <string.h>

const int PIN = 7;  // To an isolated trigger input, with a pull-down resistor for resets.
const unsigned long WATCHDOG_MS = 500;
const unsigned long LONGEST_ON_MS = 10000;  // The most that Rolandic asks for.
const unsigned long SHORTEST_OFF_MS = 50;

char line[24];
unsigned int line_length = 0;
bool on = false;
unsigned long number = 0;
unsigned long limit_ms = 0;
unsigned long changed_ms = 0;
unsigned long kept_ms = 0;

// Reads up to six digits and the letter `end`, and moves on. Returns 0 for any other text.
unsigned long read_number(const char *&text, char end) {
  unsigned long value = 0;
  for (int digits = 0; digits < 6 && *text >= '0' && *text <= '9'; digits++) {
    value = 10 * value + (*text++ - '0');
  }
  return *text++ == end ? value : 0;
}

void turn(bool wanted) {
  if (wanted != on) changed_ms = millis();
  on = wanted;
  digitalWrite(PIN, on ? HIGH : LOW);
}

void obey(const char *text) {
  if (strcmp(text, "HELLO") == 0) {
    Serial.println("ROLANDIC-TRIGGER 1");
  } else if (!on && strncmp(text, "START ", 6) == 0) {
    text += 6;
    number = read_number(text, ' ');
    limit_ms = number ? read_number(text, '\0') : 0;
    if (limit_ms > LONGEST_ON_MS) limit_ms = LONGEST_ON_MS;
    kept_ms = millis();
    turn(limit_ms > 0 && millis() - changed_ms >= SHORTEST_OFF_MS);
  } else if (on && strncmp(text, "KEEP ", 5) == 0 && read_number(text += 5, '\0') == number) {
    kept_ms = millis();
  } else {
    turn(false);  // STOP, and whatever is not understood.
  }
}

void setup() {
  Serial.begin(115200);
  turn(false);
  pinMode(PIN, OUTPUT);
  Serial.println("ROLANDIC-TRIGGER 1");  // Rolandic is silent while a board starts, until this comes.
}

void loop() {
  // Differences of unsigned times stay right when millis() wraps round.
  if (on && (millis() - kept_ms >= WATCHDOG_MS || millis() - changed_ms >= limit_ms)) turn(false);
  if (Serial.available() == 0) return;
  char letter = Serial.read();
  if (letter == '\n') {
    line[line_length] = '\0';
    obey(line);
    line_length = 0;
  } else if (letter != '\r' && line_length < sizeof line - 1) {
    // A line that is cut here is longer than any message, so it is never taken for one.
    line[line_length++] = letter ? letter : '?';
  }
}
