#!/bin/sh
# Remakes the demo's speech as 8 kHz A-law. Needs espeak-ng and sox.
set -eu
cd "$(dirname "$0")"

# clip NAME VOICE TEXT. Silence is cut from both ends, so that a lost syllable shows.
clip() {
	espeak-ng -v "$2" -s 175 --stdout "$3" |
		sox -R -t wav - -e a-law -c 1 "$1.wav" gain -6 rate 8000 highpass 200 \
			silence 1 0.01 1% reverse silence 1 0.01 1% reverse norm -4
}

clip doors cmn-latn-pinyin 'che1 men2 yi3 guan1 hao3, qing3 qiu2 fa1 che1'
clip crowd cmn-latn-pinyin+f3 'huan4 cheng2 tong1 dao4 ke4 liu2 jiao4 da4'
clip received cmn-latn-pinyin+m3 'shou1 dao4, ma3 shang4 chu3 li3'
clip signal en-gb 'Control, we are held at a red signal.'
clip platform en-gb+f2 'Platform clear, ready to depart.'
clip staff en-gb+m3 'Sending two staff to the interchange.'
clip answer en-gb+f4 'Receiving you loud and clear. Go ahead.'
