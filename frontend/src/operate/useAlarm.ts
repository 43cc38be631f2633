import { useEffect } from "react";

export const SOUND = "isopleth-sound";

let audio: AudioContext | undefined;

export function beep() {
  audio ??= new AudioContext();
  const [tone, volume] = [audio.createOscillator(), audio.createGain()];
  tone.frequency.value = 880;
  volume.gain.value = 0.2;
  tone.connect(volume).connect(audio.destination);
  tone.start();
  tone.stop(audio.currentTime + 0.25);
}

/** Beeps every few seconds while something needs attention, if the operator has asked for sound. */
export function useAlarm(isRinging: boolean) {
  useEffect(() => {
    if (!isRinging) return;
    const ring = () => localStorage.getItem(SOUND) === "on" && beep();
    ring();
    const timer = setInterval(ring, 5000);
    return () => clearInterval(timer);
  }, [isRinging]);
}
