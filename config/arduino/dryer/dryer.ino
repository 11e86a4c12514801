// A load cell on an HX711, and an SHT31 in the air, for an Arduino Uno or Nano.
// It needs no library but Wire. It has been compiled, but NOT RUN ON HARDWARE.
//
// Once a second it prints, at 9600 baud:   raw=189000 air=61.50 humidity=18.2
// A sensor that fails prints nan. It sends counts and never tares, so a restart loses nothing:
// `dryerdaq calibrate` keeps the zero and the slope in the config.

#include <Wire.h>

const uint8_t HX711_DATA = 2;
const uint8_t HX711_CLOCK = 3;
const uint8_t SHT31_ADDRESS = 0x44;

const unsigned long ROUND_MS = 1000;
const unsigned long HX711_PATIENCE_MS = 200;  // it converts every 100 ms
const uint8_t CONVERSIONS = 5;                // their median hides a damaged one

// One conversion of channel A, at gain 128.
bool readHx711(long &counts) {
  const unsigned long started = millis();
  while (digitalRead(HX711_DATA) == HIGH) {
    if (millis() - started > HX711_PATIENCE_MS) return false;
  }
  unsigned long bits = 0;
  noInterrupts();  // a clock that stays high for 60 µs turns the chip off
  for (uint8_t pulse = 0; pulse < 25; pulse++) {
    digitalWrite(HX711_CLOCK, HIGH);
    delayMicroseconds(1);
    digitalWrite(HX711_CLOCK, LOW);
    delayMicroseconds(1);
    bits = bits << 1 | digitalRead(HX711_DATA);
  }
  interrupts();
  if (!(bits & 1)) return false;  // the 25th pulse must raise the line: else it is shorted
  counts = (long)((bits >> 1) ^ 0x800000UL) - 0x800000L;  // 24 bits, with a sign
  return counts != 0x7FFFFFL && counts != -0x800000L;     // the ends of its range
}

bool readLoad(long &median) {
  long sorted[CONVERSIONS];
  for (uint8_t count = 0; count < CONVERSIONS; count++) {
    long counts;
    if (!readHx711(counts)) return false;
    uint8_t at = count;
    for (; at > 0 && sorted[at - 1] > counts; at--) sorted[at] = sorted[at - 1];
    sorted[at] = counts;
  }
  median = sorted[CONVERSIONS / 2];
  return true;
}

// The next two bytes from the SHT31 as a share of full scale, or NAN if their CRC is wrong.
float readShare() {
  uint16_t value = 0;
  uint8_t crc = 0xFF;
  for (uint8_t count = 0; count < 2; count++) {
    const uint8_t next = Wire.read();
    value = value << 8 | next;
    crc ^= next;
    for (uint8_t shift = 0; shift < 8; shift++) crc = crc & 0x80 ? crc << 1 ^ 0x31 : crc << 1;
  }
  return Wire.read() == crc ? value / 65535.0 : NAN;
}

void readAir(float &celsius, float &percent) {
  celsius = percent = NAN;
  Wire.beginTransmission(SHT31_ADDRESS);
  Wire.write(0x24);  // measure once, with high repeatability
  Wire.write(0x00);
  if (Wire.endTransmission() != 0) return;
  delay(20);
  if (Wire.requestFrom(SHT31_ADDRESS, (uint8_t)6) != 6) return;
  celsius = -45 + 175 * readShare();
  percent = 100 * readShare();
}

void setup() {
  pinMode(HX711_DATA, INPUT_PULLUP);  // so that a loose wire is never ready
  pinMode(HX711_CLOCK, OUTPUT);
  Serial.begin(9600);
  Wire.begin();
#ifdef ARDUINO_ARCH_AVR
  Wire.setWireTimeout(25000, true);  // so that a stuck wire does not stop the weighing
#endif
}

void loop() {
  const unsigned long started = millis();
  float celsius, percent;
  readAir(celsius, percent);
  long counts = 0;
  const bool weighed = readLoad(counts);

  Serial.print("raw=");
  if (weighed) Serial.print(counts);
  else Serial.print("nan");
  Serial.print(" air=");
  Serial.print(celsius, 2);
  Serial.print(" humidity=");
  Serial.println(percent, 1);

  while (millis() - started < ROUND_MS) delay(1);
}
