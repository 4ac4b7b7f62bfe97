// Each line of input is sent to the sketch and followed by 100 ms. Then the pin is printed.
#include <iostream>

#include "Servo.h"

const int LOW = 0, HIGH = 1, OUTPUT = 1;
int level = LOW;
void pinMode(int, int) {}
void digitalWrite(int, int wanted) { level = wanted; }

#include "trigger_box.ino"

int main() {
  now_ms = -350ul;  // The clock wraps round during every test.
  setup();
  for (std::string text; std::getline(std::cin, text);) {
    if (!text.empty()) Serial.waiting += text + "\n";
    for (int tick = 0; tick < 100; tick++, now_ms++) loop();
    std::printf("%d\n", level);
  }
}
