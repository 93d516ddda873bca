package tests

import (
	"bytes"
	"context"
	"encoding/json"
	"fmt"
	"io"
	"net"
	"net/http"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/pion/ice/v4"
	"github.com/pion/webrtc/v4"
	"github.com/pion/webrtc/v4/pkg/media"
	"google.golang.org/grpc/codes"

	"github.com/crossline-dispatch/crossline/internal/client"
	"github.com/crossline-dispatch/crossline/internal/directory"
	"github.com/crossline-dispatch/crossline/internal/simline"
	"github.com/crossline-dispatch/crossline/internal/sound"
	"github.com/crossline-dispatch/crossline/internal/testenv"
	pb "github.com/crossline-dispatch/crossline/proto/crossline/v1"
)

// post sends a request to the HTTP listener. Headers come in pairs.
func (s *site) post(method, body string, headers ...string) *http.Response {
	ctx, cancel := context.WithTimeout(s.t.Context(), testenv.Patience)
	s.t.Cleanup(cancel)
	request := must(http.NewRequestWithContext(ctx, http.MethodPost, "http://"+s.Listen.HTTP.String()+method, strings.NewReader(body)))(s.t)
	request.Header.Set("Content-Type", "application/json")
	for i := 0; i < len(headers); i += 2 {
		request.Header.Set(headers[i], headers[i+1])
	}
	return must((&http.Transport{DisableKeepAlives: true}).RoundTrip(request))(s.t)
}

func loginJSON(user string) string { return `{"user": "` + user + `", "password": "` + password + `"}` }

func (s *site) tokenOf(user string) string {
	response := s.post(pb.AuthService_Login_FullMethodName, loginJSON(user))
	defer response.Body.Close()
	var login struct{ Token string }
	check(s.t, json.NewDecoder(response.Body).Decode(&login))
	return login.Token
}

var statusTrailer = regexp.MustCompile(`(?i)grpc-status: (\d+)`)

// invokeOverHTTP is invokeEmpty by gRPC-Web.
func (s *site) invokeOverHTTP(token, method string) codes.Code {
	response := s.post(method, "\x00\x00\x00\x00\x02{}", "Content-Type", "application/grpc-web+json", "Authorization", "Bearer "+token)
	defer response.Body.Close()
	if response.StatusCode == http.StatusHTTPVersionNotSupported {
		return codes.Unimplemented // a stream both ways, which HTTP/1.1 cannot carry
	}
	code, flags := response.Header.Get("Grpc-Status"), make([]byte, 1)
	if code == "" {
		if must(io.ReadFull(response.Body, flags))(s.t); flags[0] == 0 {
			return codes.OK
		}
		trailer := must(io.ReadAll(response.Body))(s.t)
		match := statusTrailer.FindSubmatch(trailer)
		if match == nil {
			s.t.Fatalf("%s answers %s: %q", method, response.Status, trailer)
		}
		code = string(match[1])
	}
	return codes.Code(must(strconv.Atoi(code))(s.t))
}

func TestTheHTTPRouteRefusesOtherSitesAndLargeRequests(t *testing.T) {
	t.Parallel()
	s := startSite(t)
	login, lines := pb.AuthService_Login_FullMethodName, pb.NetworkService_ListLines_FullMethodName
	bearer := "Bearer " + s.tokenOf("admin")
	for _, c := range []struct {
		method, body string
		headers      []string
		want         string
	}{
		{lines, "{}", []string{"Authorization", bearer, "Origin", "http://" + s.Listen.HTTP.String()}, `"Line 3"`},
		{lines, "{}", []string{"Authorization", bearer, "Origin", "http://elsewhere.test"}, "another site"},
		{lines, "{}", []string{"Cookie", "authorization=" + bearer}, "unauthenticated"},
		{lines, strings.Repeat(" ", 1<<20) + "{}", []string{"Authorization", bearer}, "larger than 1048576"},
		{login, loginJSON("admin"), []string{"Sec-Fetch-Site", "cross-site"}, "another site"},
		{login, strings.Repeat(" ", 8<<10) + "{}", nil, "larger than 8192"},
		{login, "{}", []string{"Content-Encoding", "gzip"}, "cannot be compressed"},
		{login, "\x00\x01\x00\x00\x00{}", []string{"Content-Type", "application/grpc-web+json"}, "8192"},
		{"/grpc.reflection.v1.ServerReflection/ServerReflectionInfo", "{}", nil, "Method Not Allowed"},
	} {
		response := s.post(c.method, c.body, c.headers...)
		answer := bytes.NewBuffer(must(io.ReadAll(response.Body))(t))
		response.Body.Close()
		check(t, response.Header.Write(answer))
		contains(t, answer.String(), c.want)
		if strings.Contains(answer.String(), "Access-Control") || len(response.Cookies()) > 0 {
			t.Errorf("the answer is %s", answer)
		}
	}
}

func TestFindRadiosAndDeleteEntries(t *testing.T) {
	t.Parallel()
	s := startSite(t)
	s.load(directory.Radios, "number,name\n1000001,值班站长 Ann\n1000009,ＡＮＮＡ\n")
	api, ctx := s.login(0), t.Context()
	find := func(text string) string {
		found := must(api.FindRadios(ctx, &pb.FindRadiosRequest{Text: text, Limit: 2}))(t)
		answer := strconv.Itoa(int(found.GetTotal()))
		for _, radio := range found.GetRadios() {
			answer += " " + strconv.Itoa(int(radio.GetNumber()))
		}
		return answer
	}
	testenv.Eventually(t, "every radio is listed", func() bool { return find("") == "10 1000001 1000002" })
	for text, want := range map[string]string{"ann": "2 1000001 1000009", "ａｎｎ 站长": "1 1000001", "3000002": "1 3000002", "nobody": "0"} {
		if got := find(text); got != want {
			t.Errorf("%q finds %s, want %s", text, got, want)
		}
	}
	entry := &pb.DeleteDirectoryEntryRequest{Table: pb.Table_TABLE_RADIOS, Number: 1000009}
	must(api.DeleteDirectoryEntry(ctx, entry))(t)
	if got := find("ann"); got != "1 1000001" {
		t.Errorf("after the deletion it finds %s", got)
	}
	_, err := api.DeleteDirectoryEntry(ctx, entry)
	refused(t, err, "not_found")
}

// rtcDesk plays the browser's part of the audio, so that each packet is known.
type rtcDesk struct {
	t          *testing.T
	connection *webrtc.PeerConnection
	track      *webrtc.TrackLocalStaticSample
	channel    *webrtc.DataChannel
	reasons    chan string
}

func connectAudio(t *testing.T, api *client.Client) *rtcDesk {
	settings := webrtc.SettingEngine{}
	settings.SetIncludeLoopbackCandidate(true)
	settings.SetIPFilter(func(ip net.IP) bool { return ip.IsLoopback() })
	settings.SetICEMulticastDNSMode(ice.MulticastDNSModeDisabled)
	d := &rtcDesk{t: t, reasons: make(chan string, 1)}
	d.connection = must(webrtc.NewAPI(webrtc.WithSettingEngine(settings)).NewPeerConnection(webrtc.Configuration{}))(t)
	t.Cleanup(func() { d.connection.Close() })
	d.track = must(webrtc.NewTrackLocalStaticSample(webrtc.RTPCodecCapability{MimeType: webrtc.MimeTypePCMA, ClockRate: sound.Rate}, "a", "b"))(t)
	must(d.connection.AddTrack(d.track))(t)
	d.channel = must(d.connection.CreateDataChannel("control", &webrtc.DataChannelInit{Negotiated: new(true), ID: new(uint16(0))}))(t)
	d.channel.OnMessage(func(message webrtc.DataChannelMessage) { d.reasons <- string(message.Data) })
	offer := must(d.connection.CreateOffer(nil))(t)
	check(t, d.connection.SetLocalDescription(offer))
	answer := must(api.ConnectAudio(t.Context(), &pb.ConnectAudioRequest{Offer: offer.SDP}))(t).GetAnswer()
	check(t, d.connection.SetRemoteDescription(webrtc.SessionDescription{Type: webrtc.SDPTypeAnswer, SDP: answer}))
	testenv.Eventually(t, "the channel opens", func() bool { return d.channel.ReadyState() == webrtc.DataChannelStateOpen })
	return d
}

// tell waits until the server has the message, which a person's reaction time otherwise sees to.
func (d *rtcDesk) tell(control string) {
	check(d.t, d.channel.SendText(control))
	testenv.Eventually(d.t, "the message is acknowledged", func() bool { return d.channel.BufferedAmount() == 0 })
	d.say(sound.Silence(250 * time.Millisecond))
}

func (d *rtcDesk) say(pcm []int16) {
	for frame := range slices.Chunk(pcm, sound.Rate/50) {
		check(d.t, d.track.WriteSample(media.Sample{Data: sound.ALaw.Encode(nil, frame), Duration: sound.Duration(len(frame))}))
		time.Sleep(sound.Duration(len(frame)))
	}
}

func (d *rtcDesk) isTold(want string) {
	d.t.Helper()
	testenv.Eventually(d.t, "the browser is told "+want, func() bool { return len(d.reasons) > 0 })
	if got := <-d.reasons; got != want {
		d.t.Errorf("the reason is %q, want %q", got, want)
	}
}

func TestWebRTCCarriesAPressWholeAndNothingElse(t *testing.T) {
	t.Parallel()
	s := startMetro(t)
	api, ctx := s.login(9000001), t.Context()
	must(must(api.Watch(ctx, &pb.WatchRequest{}))(t).Recv())(t)
	_, err := api.ConnectAudio(ctx, &pb.ConnectAudioRequest{Offer: "v=0\nm=audio\nm=application"})
	refused(t, err, "invalid")
	desk := connectAudio(t, api)
	s.awaitLegs(1800001, 1)
	telephone := must(api.PlaceCall(ctx, &pb.PlaceCallRequest{Targets: client.Numbers(2000001)}))(t).GetCalls()[0].GetId()
	testenv.Eventually(t, "the radio answers", func() bool { return !s.call(2000001).Answered.IsZero() })

	control := func(keyed bool) string { return fmt.Sprintf(`{"keyed": %v, "callIds": [%q]}`, keyed, telephone) }
	desk.tell(control(false))
	desk.say(tones(440))
	s.hears(2, 2000001, 440)
	desk.tell(control(true))
	desk.say(tones(700)) // before the floor is even asked for
	must(api.RequestFloor(ctx, &pb.RequestFloorRequest{Groups: []uint32{1800001}}))(t)
	desk.say(append(tones(1000), sound.Silence(250*time.Millisecond)...))
	desk.tell(control(false))
	s.awaitFloor(1800001, false)
	desk.say(tones(1600))
	s.hears(1, 1000002, 700, 1000)
	s.hears(2, 2000001, 440, 1600)

	t.Log("a connection that ends gives up the floor, and says why")
	desk.tell(control(true))
	must(api.RequestFloor(ctx, &pb.RequestFloorRequest{Groups: []uint32{1800001}}))(t)
	newer := connectAudio(t, api)
	desk.isTold("replaced")
	check(t, s.lines[1].Talk(ctx, simline.Burst{Radio: 1000001, Group: 1800001, PCM: tones(440)}))
	check(t, newer.channel.SendText("{"))
	newer.isTold("invalid")
	hasty := connectAudio(t, api)
	testenv.Eventually(t, "a flood is cut off", func() bool {
		for range 500 {
			_ = hasty.channel.SendText("{}") // it may just have been closed
		}
		return len(hasty.reasons) > 0
	})
	hasty.isTold("too_fast")
	last := connectAudio(t, api)
	must(api.Logout(ctx, &pb.LogoutRequest{}))(t)
	last.isTold("not_logged_in")
}
