// Beeps while anything marked `data-sounds` is on the page, unless it has been silenced.

const EVERY_MS = 5000;
const PITCH_HZ = 880;
const BEEPS = 3;
const BEEP_S = 0.15;
const audio = new AudioContext();
const turnOn = document.getElementById("sound-on");
const silence = document.getElementById("silence");
let silenced = [];
let timer = null;

function waiting() {
  return [...document.querySelectorAll("[data-sounds]")].map((each) => each.dataset.sounds);
}

function beep() {
  for (let count = 0; count < BEEPS; count++) {
    const tone = new OscillatorNode(audio, { frequency: PITCH_HZ, type: "triangle" });
    const at = audio.currentTime + 2 * count * BEEP_S;
    tone.connect(audio.destination);
    tone.start(at);
    tone.stop(at + BEEP_S);
  }
}

function review() {
  const now = waiting();
  // What has gone and comes again is new.
  silenced = silenced.filter((each) => now.includes(each));
  const mayPlay = audio.state === "running";
  const isDue = mayPlay && now.some((each) => !silenced.includes(each));
  turnOn.hidden = mayPlay;
  silence.hidden = !isDue;
  if (!isDue) {
    clearInterval(timer);
    timer = null;
  } else if (timer === null) {
    beep();
    timer = setInterval(beep, EVERY_MS);
  }
}

silence.addEventListener("click", () => {
  silenced = waiting();
  review();
});
// A browser allows sound only once the page has been touched.
for (const touch of ["click", "keydown"]) addEventListener(touch, () => audio.resume());
audio.addEventListener("statechange", review);
document.addEventListener("console:updated", review);
review();
