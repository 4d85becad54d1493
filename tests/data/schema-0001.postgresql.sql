-- A simulated database at schema 0001. Every later release must open it. Never edit it.
CREATE TABLE public.alembic_version (
    version_num character varying(32) NOT NULL
);
CREATE TABLE public.batches (
    stream_id bigint NOT NULL,
    team text NOT NULL,
    label text NOT NULL,
    first_number bigint NOT NULL,
    size bigint NOT NULL,
    opened_at text NOT NULL,
    closed_after bigint
);
ALTER TABLE ONLY public.batches ALTER COLUMN stream_id SET STATISTICS 0;
CREATE TABLE public.events (
    stream_id bigint NOT NULL,
    seq bigint NOT NULL,
    body text NOT NULL,
    hash text NOT NULL
);
ALTER TABLE ONLY public.events ALTER COLUMN stream_id SET STATISTICS 0;
CREATE TABLE public.heads (
    stream_id bigint NOT NULL,
    seq bigint NOT NULL,
    checkpoint_seq bigint NOT NULL,
    hash text NOT NULL,
    extremes text NOT NULL,
    started bigint NOT NULL,
    finished bigint NOT NULL,
    abandoned bigint NOT NULL,
    abstained bigint NOT NULL,
    discoveries bigint NOT NULL,
    wealth double precision NOT NULL,
    fdp_estimate double precision NOT NULL,
    next_alpha_t double precision,
    refusal text,
    archived_at text,
    import_id text,
    import_expires text
);
CREATE TABLE public.landmarks (
    stream_id bigint NOT NULL,
    seq bigint NOT NULL,
    number bigint NOT NULL
);
ALTER TABLE ONLY public.landmarks ALTER COLUMN stream_id SET STATISTICS 0;
CREATE TABLE public.snapshots (
    stream_id bigint NOT NULL,
    seq bigint NOT NULL,
    checksum text NOT NULL,
    state text NOT NULL
);
CREATE TABLE public.streams (
    id bigint NOT NULL,
    name text NOT NULL,
    created_at text NOT NULL,
    settings text NOT NULL,
    description text,
    deadline_seconds bigint
);
CREATE TABLE public.teams (
    stream_id bigint NOT NULL,
    team text NOT NULL,
    started bigint NOT NULL,
    running bigint NOT NULL,
    discoveries bigint NOT NULL,
    starts_that_day bigint NOT NULL,
    stakes double precision NOT NULL,
    day text NOT NULL,
    max_running bigint,
    max_starts_per_day bigint
);
ALTER TABLE ONLY public.teams ALTER COLUMN stream_id SET STATISTICS 0;
CREATE TABLE public.tests (
    stream_id bigint NOT NULL,
    number bigint NOT NULL,
    team text NOT NULL,
    status text NOT NULL,
    started_at text NOT NULL,
    start_receipt text NOT NULL,
    alpha_t double precision NOT NULL,
    stake double precision NOT NULL,
    wealth double precision NOT NULL,
    fdp_estimate double precision NOT NULL,
    lag bigint NOT NULL,
    conflicts_total bigint NOT NULL,
    conflicts_running bigint NOT NULL,
    conflicts_lag bigint NOT NULL,
    conflicts_batch bigint NOT NULL,
    key text,
    name text,
    batch text,
    deadline text,
    metadata text,
    fields text,
    reported text,
    p_value double precision,
    e_value double precision,
    rejected boolean,
    decision_time bigint,
    finished_at text,
    reason text,
    end_receipt text,
    CONSTRAINT level_in_range CHECK (((alpha_t >= (0)::double precision) AND (alpha_t <= (1)::double precision))),
    CONSTRAINT p_value_in_range CHECK (((p_value >= (0)::double precision) AND (p_value <= (1)::double precision)))
);
ALTER TABLE ONLY public.tests ALTER COLUMN stream_id SET STATISTICS 0;
CREATE TABLE public.tokens (
    id text NOT NULL,
    hash text NOT NULL,
    role text NOT NULL,
    team text NOT NULL,
    created_at text NOT NULL,
    name text,
    streams text,
    expires_at text,
    revoked_at text
);
INSERT INTO public.alembic_version VALUES ('0001');
INSERT INTO public.batches VALUES (215419128822338, '', 'b0', 1, 6, '2026-12-18T21:22:23.135378Z', 6);
INSERT INTO public.batches VALUES (215419128822338, '', 'b1', 7, 7, '2026-12-18T21:22:23.135378Z', 13);
INSERT INTO public.batches VALUES (215419128822338, '', 'b2', 14, 1, '2026-12-18T21:22:23.135378Z', NULL);
INSERT INTO public.batches VALUES (255438741791313, '', '5.0', 2, 1, '2026-12-18T21:22:23.092256Z', NULL);
INSERT INTO public.batches VALUES (255438741791313, '', '5.1', 10, 2, '2026-12-18T21:22:23.107516Z', NULL);
INSERT INTO public.batches VALUES (255438741791313, '', '5.2', 13, 2, '2026-12-18T21:22:23.110617Z', NULL);
INSERT INTO public.batches VALUES (255438741791313, 'a', '5.0', 5, 1, '2026-12-18T21:22:23.099889Z', 5);
INSERT INTO public.batches VALUES (255438741791313, 'a', '5.1', 6, 2, '2026-12-18T21:22:23.102480Z', 9);
INSERT INTO public.batches VALUES (255438741791313, 'a', '5.2', 14, 2, '2026-12-18T21:22:23.111636Z', 16);
INSERT INTO public.batches VALUES (255438741791313, 'a', '5.3', 18, 2, '2026-12-18T21:22:23.119349Z', 19);
INSERT INTO public.events VALUES (18672201517626, 1, '{"at":"2026-12-18T21:22:23.143980Z","data":{"by":"b4923b10d6ed","id":"10fb75f04a3a","name":"weighted","settings":{"alpha":0.05,"decay":0.95,"gamma":{"kind":"log"},"max_level":1.0,"procedure":"mem-lord","w0":0.025}},"seq":1,"type":"created"}', '58a34248495e55cbb9b65f6507a83910cf73def873ea47098ca4f33e23fb07e6');
INSERT INTO public.events VALUES (18672201517626, 2, '{"at":"2026-12-18T21:22:23.147896Z","data":{"alpha_t":0.000481981577021643,"fields":{"penalty_weight":2.895654974118699,"prior_weight":2.9120685437784988},"index":1},"seq":2,"type":"started"}', '2e1cfe5479c75c44c20abf97b9cb50a983874cbea4e8e9390eeaa5004c4c52a2');
INSERT INTO public.events VALUES (18672201517626, 3, '{"at":"2026-12-18T21:22:23.149013Z","data":{"index":1,"p_value":0.16908361566044372,"rejected":false},"seq":3,"type":"finished"}', '91f32a52bec95f6c0cde12f6453aaa2d5b41dbedc04e01e27ec505fbf2385fa8');
INSERT INTO public.events VALUES (18672201517626, 4, '{"at":"2026-12-18T21:22:23.149953Z","data":{"alpha_t":0.0001367319702759978,"fields":{"penalty_weight":2.2136034672816756,"prior_weight":2.211888331356925},"index":2,"team":"a"},"seq":4,"type":"started"}', '90213e3e616cf6e60909d2ec07bea0ab2c306cf216303649bbca92fcb6608c11');
INSERT INTO public.events VALUES (18672201517626, 5, '{"at":"2026-12-18T21:22:23.150930Z","data":{"index":2,"p_value":0.8602441027374532,"rejected":false},"seq":5,"type":"finished"}', 'fe7a86ef4e54933f753337b454669c0cb508d9155c78037315a4e99be9ad6b0b');
INSERT INTO public.events VALUES (18672201517626, 6, '{"at":"2026-12-18T21:22:23.151814Z","data":{"alpha_t":9.2216331626792e-05,"fields":{"penalty_weight":2.802415594993894,"prior_weight":2.004134584490072},"index":3,"team":"a"},"seq":6,"type":"started"}', 'cbf86687efa3e83bc3d6bec6f47200008cee654456f23707090fe2b95915326a');
INSERT INTO public.events VALUES (18672201517626, 7, '{"at":"2026-12-18T21:22:23.152684Z","data":{"index":3,"p_value":0.9318465539698684,"rejected":false},"seq":7,"type":"finished"}', '975fe7d07a7c4ccdf9def76ccf4ab5a6f082c0c8dfb2ded98caa5bd207d99a67');
INSERT INTO public.events VALUES (18672201517626, 8, '{"at":"2026-12-18T21:22:23.153483Z","data":{"alpha_t":0.0002019837510468615,"fields":{"penalty_weight":1.0477161582815644,"prior_weight":1.4722468142301242},"index":4},"seq":8,"type":"started"}', 'a66e7aeecff3dc39cf0e0516afb111dd5f0506b16708224a72901e924fbf2240');
INSERT INTO public.events VALUES (18672201517626, 9, '{"at":"2026-12-18T21:22:23.154331Z","data":{"index":4,"p_value":0.5101666935549962,"rejected":false},"seq":9,"type":"finished"}', '727d185fd24ebbe4acfe5717c79d573a76b5ddb47e5e944cc49fb45d100417c5');
INSERT INTO public.events VALUES (18672201517626, 10, '{"at":"2026-12-18T21:22:23.155117Z","data":{"alpha_t":7.371095773745812e-05,"fields":{"penalty_weight":2.4688033837879555,"prior_weight":2.5935198428432793},"index":5,"team":"a"},"seq":10,"type":"started"}', 'aaa2ddcbc7802f841f03973647ad584e8edc689b2da896abbcff1e87387f9ea3');
INSERT INTO public.events VALUES (18672201517626, 11, '{"at":"2026-12-18T21:22:23.156031Z","data":{"index":5,"p_value":1.963123299315247e-32,"rejected":true},"seq":11,"type":"finished"}', '550e57a359b671c21688ee20dc0fa60fff55e0ea7701a15b524acb7e2b22685f');
INSERT INTO public.events VALUES (18672201517626, 12, '{"at":"2026-12-18T21:22:23.157082Z","data":{"alpha_t":0.00010077820525479384,"fields":{"penalty_weight":1.4998035354914354,"prior_weight":2.309821956311996},"index":6,"team":"a"},"seq":12,"type":"started"}', '8f9579726af6a6607fa99191a2994f40f8e67c808c0d083a2fcecb996dc6a4fd');
INSERT INTO public.events VALUES (18672201517626, 13, '{"at":"2026-12-18T21:22:23.157983Z","data":{"index":6,"p_value":0.45468878671303825,"rejected":false},"seq":13,"type":"finished"}', 'ff528e7c7e9886306fd70550ae6e7ccbb3c23c8d21b34a186a8fd97d53e89dee');
INSERT INTO public.events VALUES (18672201517626, 14, '{"at":"2026-12-18T21:22:23.158800Z","data":{"alpha_t":8.751376625442288e-05,"fields":{"penalty_weight":1.4436220219820217,"prior_weight":1.97321710972317},"index":7,"team":"a"},"seq":14,"type":"started"}', '5353dbd87352629adc49de97e069bc0e6c9e8723900f74fae72b8f9a144daee2');
INSERT INTO public.events VALUES (18672201517626, 15, '{"at":"2026-12-18T21:22:23.159719Z","data":{"index":7,"p_value":1.88239148689055e-21,"rejected":true},"seq":15,"type":"finished"}', '0f124daee7691d0b3f891a315b0260e714abd1733549f892e31a566ecf70fcf0');
INSERT INTO public.events VALUES (18672201517626, 16, '{"at":"2026-12-18T21:22:23.160637Z","data":{"alpha_t":5.4132596829340895e-05,"fields":{"penalty_weight":1.9778129087670393,"prior_weight":2.4618597508641846},"index":8,"team":"a"},"seq":16,"type":"started"}', 'ca9a78ecb087c17564bcf7b7c04b939b2684a4bb674eaeb19e14a3c79539ee9d');
INSERT INTO public.events VALUES (18672201517626, 17, '{"at":"2026-12-18T21:22:23.161861Z","data":{"index":8},"seq":17,"type":"abandoned"}', '070b025d5226f715c0626020f5aa5bef93e01e1cf5c5e2a6108b43e036387a99');
INSERT INTO public.events VALUES (18672201517626, 18, '{"at":"2026-12-18T21:22:23.162701Z","data":{"alpha_t":8.358331651034171e-05,"fields":{"penalty_weight":1.0978202562496024,"prior_weight":2.148829916907995},"index":9},"seq":18,"type":"started"}', '52c1df4d5815390bfb1e3ab0120200a07c28a7c4657e6d1ce814208e2852be50');
INSERT INTO public.events VALUES (18672201517626, 19, '{"at":"2026-12-18T21:22:23.163550Z","data":{"index":9},"seq":19,"type":"abandoned"}', '84db0c19bdb3edcd521e9ae6f990e063a5f3ae538cf1302811a7934d8d60f5fe');
INSERT INTO public.events VALUES (18672201517626, 20, '{"at":"2026-12-18T21:22:23.164370Z","data":{"alpha_t":3.151428927968876e-05,"fields":{"penalty_weight":2.5188181405048526,"prior_weight":2.795935745790021},"index":10,"team":"a"},"seq":20,"type":"started"}', 'a8093809b0776f305a9aca953f5ac9a9cec220b30c716ceaab8892e032d90b98');
INSERT INTO public.events VALUES (18672201517626, 21, '{"at":"2026-12-18T21:22:23.165242Z","data":{"index":10},"seq":21,"type":"abandoned"}', '4cff9d65d9aa650d727f28fbfae4a470cc08eb8b984882233622219f2aee7212');
INSERT INTO public.events VALUES (215419128822338, 1, '{"at":"2026-12-18T21:22:23.127241Z","data":{"by":"b4923b10d6ed","id":"c3ec2ca6ba42","name":"imported","settings":{"alpha":0.05,"gamma":{"exponent":1.6,"kind":"power"},"lag":0,"lambda":0.5,"max_level":0.05,"overlapping_batches":false,"procedure":"saffron-recycle","w0":0.025}},"seq":1,"type":"created"}', '6fc499e11b55a51d86911543d802c507870f6d2ef29c663514b6f2cc2afe9db6');
INSERT INTO public.events VALUES (215419128822338, 2, '{"at":"2026-12-18T21:22:23.135378Z","data":{},"seq":2,"type":"imported"}', '47331ea0040a5cfd2427ea6c3e6fd50f501a4fe1fd50d1cefcd19903d07bdc27');
INSERT INTO public.events VALUES (215419128822338, 3, '{"at":"2026-12-18T21:22:23.135378Z","data":{"alpha_t":0.005468627072180921,"batch":"b0","index":1,"key":"k1"},"seq":3,"type":"started"}', '6e46e4def335dc916ed3a02b7752bcb2f97c61ee2b2e275280445c454a93d1cf');
INSERT INTO public.events VALUES (215419128822338, 4, '{"at":"2026-12-18T21:22:23.135378Z","data":{"alpha_t":0.0018039741707023842,"batch":"b0","index":2,"key":"k2"},"seq":4,"type":"started"}', 'f872e7d6db2587f56ac924f32389c825cc8d3b850bbf925493d5e8606da1d5a7');
INSERT INTO public.events VALUES (215419128822338, 5, '{"at":"2026-12-18T21:22:23.135378Z","data":{"alpha_t":0.0009429405241508527,"batch":"b0","index":3,"key":"k3"},"seq":5,"type":"started"}', '8675a08373c8e1dff8744d2e0d3ec610bfd3653a8c25c47d4e92243bfae70b3b');
INSERT INTO public.events VALUES (215419128822338, 6, '{"at":"2026-12-18T21:22:23.135378Z","data":{"alpha_t":0.0005950895472679418,"batch":"b0","index":4,"key":"k4"},"seq":6,"type":"started"}', '05a12d56867b2060aeffaa11b580c5ea0f9b37729455eb064a27d21aba2ff7b6');
INSERT INTO public.events VALUES (215419128822338, 7, '{"at":"2026-12-18T21:22:23.135378Z","data":{"alpha_t":0.0004164149386130197,"batch":"b0","index":5,"key":"k5"},"seq":7,"type":"started"}', '3ed4d2f42a7102cecd443c06bf70963e0c5991e28d85d2e47f1ad76c73e0323a');
INSERT INTO public.events VALUES (215419128822338, 8, '{"at":"2026-12-18T21:22:23.135378Z","data":{"alpha_t":0.0003110543702513474,"batch":"b0","index":6,"key":"k6"},"seq":8,"type":"started"}', 'b12f6b14168a56b908522cfb5d333129c452248d76461e16c50329624b355d94');
INSERT INTO public.events VALUES (215419128822338, 9, '{"at":"2026-12-18T21:22:23.135378Z","data":{"index":1,"p_value":0.10682853770165568,"rejected":false},"seq":9,"type":"finished"}', '80c0b137c858c7e5ab3cd90a1b13f9f055240294d42b52cdf709fc88032a6de6');
INSERT INTO public.events VALUES (215419128822338, 10, '{"at":"2026-12-18T21:22:23.135378Z","data":{"alpha_t":0.002635535014032579,"batch":"b1","index":7,"key":"k7"},"seq":10,"type":"started"}', 'b75e27444faa9b3aefa13f5eb29d80ee82be76794c25c6cb11b636bf94996b81');
INSERT INTO public.events VALUES (215419128822338, 11, '{"at":"2026-12-18T21:22:23.135378Z","data":{"index":2,"p_value":0.6520420203142754,"rejected":false},"seq":11,"type":"finished"}', '98de6e08bbf0928ad8cdce1c02fb5228929e6e78a399383d92ab36d277a8d5df');
INSERT INTO public.events VALUES (215419128822338, 12, '{"at":"2026-12-18T21:22:23.135378Z","data":{"alpha_t":0.0009855273003030322,"batch":"b1","index":8,"key":"k8"},"seq":12,"type":"started"}', '8b50fbee2d6508fa144e9bc58a245cd669c9d963d8fa4b0b94fab9e6490e395e');
INSERT INTO public.events VALUES (215419128822338, 13, '{"at":"2026-12-18T21:22:23.135378Z","data":{"index":3,"p_value":0.27111522656032316,"rejected":false},"seq":13,"type":"finished"}', 'ba59f3e6707a68c775060645a15828bdd2a2ac55dee1c72f5bd4c7541ec939f9');
INSERT INTO public.events VALUES (215419128822338, 14, '{"at":"2026-12-18T21:22:23.135378Z","data":{"alpha_t":0.0009876430878823323,"batch":"b1","index":9,"key":"k9"},"seq":14,"type":"started"}', '1fc351e67394822272daf08f267666451bd30161c6a9bda9095aa4b4771d9773');
INSERT INTO public.events VALUES (215419128822338, 15, '{"at":"2026-12-18T21:22:23.135378Z","data":{"index":4,"p_value":0.7340593641446967,"rejected":false},"seq":15,"type":"finished"}', 'cfb73178cb69e8d0dc3584af0015f4b55a20054a1654d86ed4d88abd8be6f63d');
INSERT INTO public.events VALUES (215419128822338, 16, '{"at":"2026-12-18T21:22:23.135378Z","data":{"alpha_t":0.0005337947541070169,"batch":"b1","index":10,"key":"k10"},"seq":16,"type":"started"}', '3a76aeb566a1087ca914b63ff3ea6c813da6fb3195d60dc1449048a026e6ff8b');
INSERT INTO public.events VALUES (215419128822338, 17, '{"at":"2026-12-18T21:22:23.135378Z","data":{"index":5,"p_value":0.3029879738883551,"rejected":false},"seq":17,"type":"finished"}', '26e40b7dad1ec38a2aa9206dd1fd02d5d0600e8b2a85237fd5f326a808c56518');
INSERT INTO public.events VALUES (215419128822338, 18, '{"at":"2026-12-18T21:22:23.135378Z","data":{"alpha_t":0.0005534228101098568,"batch":"b1","index":11,"key":"k11"},"seq":18,"type":"started"}', '146e1dfbae89347088408b0df095f1bd19293f177351de50a52c695dadf857af');
INSERT INTO public.events VALUES (215419128822338, 19, '{"at":"2026-12-18T21:22:23.135378Z","data":{"index":6,"p_value":0.39667364503301394,"rejected":false},"seq":19,"type":"finished"}', 'd6e7859fc2cf07bf43a06f4265f91aeb78632b06353e086a617e51d9a751e2c3');
INSERT INTO public.events VALUES (215419128822338, 20, '{"at":"2026-12-18T21:22:23.135378Z","data":{"alpha_t":0.00047976299902265904,"batch":"b1","index":12,"key":"k12"},"seq":20,"type":"started"}', '43f29c6a73bcfd558f68299d0d4a7404d2dc898c4e4b161ce9f9b2ae45df3533');
INSERT INTO public.events VALUES (215419128822338, 21, '{"at":"2026-12-18T21:22:23.135378Z","data":{"index":7,"p_value":0.11839956986543854,"rejected":false},"seq":21,"type":"finished"}', 'fdd5d81882459f584ade07286e966295f829df754f37fdd3aed1ce9256289043');
INSERT INTO public.events VALUES (215419128822338, 22, '{"at":"2026-12-18T21:22:23.135378Z","data":{"alpha_t":0.00030432905446807083,"batch":"b1","index":13,"key":"k13"},"seq":22,"type":"started"}', '6c30e2f0d73dd1f53c743da41035fcb4c15265bf4d830c5f8914aa59b758ec4b');
INSERT INTO public.events VALUES (215419128822338, 23, '{"at":"2026-12-18T21:22:23.135378Z","data":{"index":8,"p_value":0.9014630862746988,"rejected":false},"seq":23,"type":"finished"}', '3fdb8da184cb0f2fd82831ca37f9901bf82e2168c8f19f48ab0ba62ba0c2bd6a');
INSERT INTO public.events VALUES (215419128822338, 24, '{"at":"2026-12-18T21:22:23.135378Z","data":{"alpha_t":0.0013858373675673917,"batch":"b2","index":14,"key":"k14"},"seq":24,"type":"started"}', 'f8e3fd9305036f46409a2f9f1d4fd95ad2818c47a0e4aac95bb891ca7cde9e17');
INSERT INTO public.events VALUES (215419128822338, 25, '{"at":"2026-12-18T21:22:23.135378Z","data":{"index":9,"p_value":0.260402331953273,"rejected":false},"seq":25,"type":"finished"}', '32e68404ae54eda62cf5b351d622d34d751781545941e6f35027c47e6ffcd1e7');
INSERT INTO public.events VALUES (255438741791313, 1, '{"at":"2026-12-18T21:22:23.044739Z","data":{"by":"b4923b10d6ed","deadline_seconds":3600,"description":"Simulated","id":"e851f7776251","name":"teams","settings":{"alpha":0.05,"gamma":{"exponent":1.6,"kind":"power"},"lag":0,"lambda":0.5,"max_level":1.0,"overlapping_batches":true,"procedure":"saffron","w0":0.025}},"seq":1,"type":"created"}', '6bbd04525d44dcf2495333ec233d212ea434626dc0736303086c83761b63ff73');
INSERT INTO public.events VALUES (255438741791313, 2, '{"at":"2026-12-18T21:22:23.062420Z","data":{"alpha_t":0.005468627072180921,"by":"b4923b10d6ed","deadline":"2026-12-18T22:22:23.062420Z","index":1,"key":"cl\u00e9","metadata":{"n":1},"name":"First","team":"a"},"seq":2,"type":"started"}', 'adff8db20d5e15044350ee45860b5895904e13005d23851314df0ac11384db2b');
INSERT INTO public.events VALUES (255438741791313, 3, '{"at":"2026-12-18T21:22:23.088438Z","data":{"by":"b4923b10d6ed","max_running":50,"team":"a"},"seq":3,"type":"team-capped"}', '0e6edba7c32acb39056729736383a4c2fabbcdffe5a4f96a7f570f9f155dd819');
INSERT INTO public.events VALUES (255438741791313, 4, '{"at":"2026-12-18T21:22:23.092256Z","data":{"alpha_t":0.0018039741707023842,"batch":"5.0","deadline":"2026-12-18T22:22:23.092256Z","index":2,"lag":1},"seq":4,"type":"started"}', '2f89ad30feeaf9970f9b4516fb54a2011af5eba05f5015676152c3ad2bff6f4e');
INSERT INTO public.events VALUES (255438741791313, 5, '{"at":"2026-12-18T21:22:23.094110Z","data":{"alpha_t":0.0009429405241508527,"deadline":"2026-12-18T22:22:23.094110Z","index":3},"seq":5,"type":"started"}', '7eff32b30a28bf7a64d4b6c61d7df944e48fdb04ca4944d856808f332faf7424');
INSERT INTO public.events VALUES (255438741791313, 6, '{"at":"2026-12-18T21:22:23.095350Z","data":{"index":2,"p_value":0.46906904778216374,"rejected":false},"seq":6,"type":"finished"}', '3c510a91f5ed7dd66931bbb8b07f05ee0dfee795dbefa28a887e9a346e8613db');
INSERT INTO public.events VALUES (255438741791313, 7, '{"at":"2026-12-18T21:22:23.097125Z","data":{"index":3},"seq":7,"type":"abandoned"}', '19622226f85cb637934f5e39f6f682b703a901e975cdba78e06746515066b0e6');
INSERT INTO public.events VALUES (255438741791313, 8, '{"at":"2026-12-18T21:22:23.098016Z","data":{"alpha_t":0.0005950895472679418,"deadline":"2026-12-18T22:22:23.098016Z","index":4},"seq":8,"type":"started"}', 'e2c5ed630caad4140d1f2084a5609e76b1ea55085160d4c92de3f05e4552159c');
INSERT INTO public.events VALUES (255438741791313, 9, '{"at":"2026-12-18T21:22:23.098967Z","data":{"index":4,"p_value":0.9614779889500835,"rejected":false},"seq":9,"type":"finished"}', 'dd1a72453543895ffb83d83c29f5ea54f6124cc33b036051ef19798b74bd66ca');
INSERT INTO public.events VALUES (255438741791313, 10, '{"at":"2026-12-18T21:22:23.099889Z","data":{"alpha_t":0.0004164149386130197,"batch":"5.0","deadline":"2026-12-18T22:22:23.099889Z","index":5,"team":"a"},"seq":10,"type":"started"}', '5a2c4cf36b8c2da386e2e2ec024cb3756a51d6f2b83f4f35cdbe8c2a0b725d1a');
INSERT INTO public.events VALUES (255438741791313, 11, '{"at":"2026-12-18T21:22:23.100977Z","data":{"batch":"5.0","team":"a"},"seq":11,"type":"batch-closed"}', '336372f2ba22aa22d789af169db3b0b1ed9834245bfd38b4ef81e2d5546fad76');
INSERT INTO public.events VALUES (255438741791313, 12, '{"at":"2026-12-18T21:22:23.101725Z","data":{"index":5},"seq":12,"type":"abandoned"}', '4a8626c3a990a9b03eb6cad48e0782a8a5d6a345663361ca437485355631bfe9');
INSERT INTO public.events VALUES (255438741791313, 13, '{"at":"2026-12-18T21:22:23.102480Z","data":{"alpha_t":0.0003110543702513474,"batch":"5.1","deadline":"2026-12-18T22:22:23.102480Z","index":6,"team":"a"},"seq":13,"type":"started"}', '8084a06aaaa77634a6667fdff2819899a2f3e610d4ea60680dbdc9197296f9ea');
INSERT INTO public.events VALUES (255438741791313, 14, '{"at":"2026-12-18T21:22:23.103443Z","data":{"alpha_t":0.00024306444966537308,"deadline":"2026-12-18T22:22:23.103443Z","index":7,"lag":1,"team":"a"},"seq":14,"type":"started"}', 'a2e715b883db26bd5fe70d8eb1e433113ece0b4e087d88e46730512200eb1f20');
INSERT INTO public.events VALUES (255438741791313, 15, '{"at":"2026-12-18T21:22:23.104367Z","data":{"alpha_t":0.00019630634130957735,"deadline":"2026-12-18T22:22:23.104367Z","index":8,"team":"a"},"seq":15,"type":"started"}', 'c17f28853b37227113e943ec2acbbe7db8884f17f029d801c5ab02acc704371d');
INSERT INTO public.events VALUES (255438741791313, 16, '{"at":"2026-12-18T21:22:23.105199Z","data":{"alpha_t":0.0001625886754298811,"batch":"5.1","deadline":"2026-12-18T22:22:23.105199Z","index":9,"team":"a"},"seq":16,"type":"started"}', '586c3d9160548023cd791349d100f60dc61955e3b936a1ea634058f908ab1788');
INSERT INTO public.events VALUES (255438741791313, 17, '{"at":"2026-12-18T21:22:23.106695Z","data":{"batch":"5.1","team":"a"},"seq":17,"type":"batch-closed"}', 'db40ffb8e9aed7587ed872fd16c60a1d144aebd2c965aad2c62ce752c5e2d0a1');
INSERT INTO public.events VALUES (255438741791313, 18, '{"at":"2026-12-18T21:22:23.107516Z","data":{"alpha_t":0.00013736570141597212,"batch":"5.1","deadline":"2026-12-18T22:22:23.107516Z","index":10,"lag":1},"seq":18,"type":"started"}', 'c5296d2ffcf268842bcdd1079b7464b7ecf02ade2b545239e8871a2289c1f1eb');
INSERT INTO public.events VALUES (255438741791313, 19, '{"at":"2026-12-18T21:22:23.108562Z","data":{"alpha_t":0.00011793698249343149,"deadline":"2026-12-18T22:22:23.108562Z","index":11},"seq":19,"type":"started"}', 'e9c626d5d4b4f2c2478671ad058e2a5f3628e0d87528a3a1028658276ef1eafb');
INSERT INTO public.events VALUES (255438741791313, 20, '{"at":"2026-12-18T21:22:23.109644Z","data":{"alpha_t":0.0001026096755567834,"batch":"5.1","deadline":"2026-12-18T22:22:23.109644Z","index":12,"lag":1},"seq":20,"type":"started"}', '95fe5c31c9e7e569dcad04a8f8e710b28520636803b0157150548ddf13c9655c');
INSERT INTO public.events VALUES (255438741791313, 21, '{"at":"2026-12-18T21:22:23.110617Z","data":{"alpha_t":9.027530084388247e-05,"batch":"5.2","deadline":"2026-12-18T22:22:23.110617Z","index":13,"lag":1},"seq":21,"type":"started"}', '0a26b125ce53a7ec8e123332f542893b2b562c1b159a0818655b9212b872b982');
INSERT INTO public.events VALUES (255438741791313, 22, '{"at":"2026-12-18T21:22:23.111636Z","data":{"alpha_t":8.018136604027994e-05,"batch":"5.2","deadline":"2026-12-18T22:22:23.111636Z","index":14,"team":"a"},"seq":22,"type":"started"}', 'd4101660f03534dca93c492135bbe3a4e24a4d1ed476a2a4c4b8207586020796');
INSERT INTO public.events VALUES (255438741791313, 23, '{"at":"2026-12-18T21:22:23.112666Z","data":{"index":10,"p_value":0.5451440370982389,"rejected":false},"seq":23,"type":"finished"}', '2d44d54dd58b95e5fe3f7c2dd43622c07f10542437a7882151d1dd6d5028e013');
INSERT INTO public.events VALUES (255438741791313, 24, '{"at":"2026-12-18T21:22:23.113582Z","data":{"index":8,"p_value":3.4132664752668923e-07,"rejected":true},"seq":24,"type":"finished"}', 'dad162c328c6e914259e88d7fcc66649ebfce4d9bbacdbac3c608467333e3d37');
INSERT INTO public.events VALUES (255438741791313, 25, '{"at":"2026-12-18T21:22:23.114521Z","data":{"alpha_t":0.005548808438221201,"batch":"5.2","deadline":"2026-12-18T22:22:23.114521Z","index":15},"seq":25,"type":"started"}', '8b13e41242a4ff39809628e72cc8d1f662dfd8c721e88f918f61ca79f097eb41');
INSERT INTO public.events VALUES (255438741791313, 26, '{"at":"2026-12-18T21:22:23.115544Z","data":{"alpha_t":0.0018757754684133677,"batch":"5.2","deadline":"2026-12-18T22:22:23.115544Z","index":16,"lag":1,"team":"a"},"seq":26,"type":"started"}', 'b66ca372c4559b70af8aa73996fdab748bca892e17217a85b990c4144b87ee9a');
INSERT INTO public.events VALUES (255438741791313, 27, '{"at":"2026-12-18T21:22:23.116580Z","data":{"batch":"5.2","team":"a"},"seq":27,"type":"batch-closed"}', '5fed2dfd09c12b84725a68d1ec559c6ddf799d17664354c11cfe738d2c423a05');
INSERT INTO public.events VALUES (255438741791313, 28, '{"at":"2026-12-18T21:22:23.117514Z","data":{"alpha_t":0.0010076974667240705,"deadline":"2026-12-18T22:22:23.117514Z","index":17,"team":"a"},"seq":28,"type":"started"}', 'b45e588d69a0f6bb12c88a23d0cbb32ee30937053eaf5bdbf27c34e9f9bd45a8');
INSERT INTO public.events VALUES (255438741791313, 29, '{"at":"2026-12-18T21:22:23.118489Z","data":{"index":9,"p_value":0.14924534454025784,"rejected":false},"seq":29,"type":"finished"}', 'f7fba674063efe221af83497f9807b7f8466c72ec8e7f674af9aef1f7f03bf00');
INSERT INTO public.events VALUES (255438741791313, 30, '{"at":"2026-12-18T21:22:23.119349Z","data":{"alpha_t":0.0006598464898411596,"batch":"5.3","deadline":"2026-12-18T22:22:23.119349Z","index":18,"team":"a"},"seq":30,"type":"started"}', '9815cb58f9d1d9670fafafbc514235a76382593551c24fc93e920f3258a7912b');
INSERT INTO public.events VALUES (255438741791313, 31, '{"at":"2026-12-18T21:22:23.120415Z","data":{"index":15},"seq":31,"type":"abandoned"}', '7e279f4f45fa5894dd3cb0537eb01e2c1b83b602d268f1c80f89790d74f7838f');
INSERT INTO public.events VALUES (255438741791313, 32, '{"at":"2026-12-18T21:22:23.121299Z","data":{"alpha_t":0.0004751855263458728,"batch":"5.3","deadline":"2026-12-18T22:22:23.121299Z","index":19,"team":"a"},"seq":32,"type":"started"}', 'b6412b5308ad9ecd2ede7e2d24480ca0a3f387ddd1caed89bc3a3b8dd3eb1560');
INSERT INTO public.events VALUES (255438741791313, 33, '{"at":"2026-12-18T21:22:23.122615Z","data":{"batch":"5.3","team":"a"},"seq":33,"type":"batch-closed"}', 'a4755ea350ebbacc4c8636708b9af37b0078e7595f28d1c9348d9a697a9d059b');
INSERT INTO public.heads VALUES (18672201517626, 21, 16, '4cff9d65d9aa650d727f28fbfae4a470cc08eb8b984882233622219f2aee7212', '{"level": [[3.151428927968876e-05, 10], [8.358331651034171e-05, 9]], "wealth": [[0.017378652739989054, 10], [0.01943144097078693, 8]], "fdp": [[0.04442926893119528, 8], [0.04447952966967404, 10]]}', 10, 7, 3, 0, 2, 0.017378652739989054, 0.04447952966967404, 6.57464894559383e-05, NULL, NULL, NULL, NULL);
INSERT INTO public.heads VALUES (215419128822338, 25, 25, '32e68404ae54eda62cf5b351d622d34d751781545941e6f35027c47e6ffcd1e7', '{}', 14, 9, 0, 0, 0, 0.011716523992903294, 0.013283476007096708, 0.0010023875038283165, NULL, NULL, NULL, NULL);
INSERT INTO public.heads VALUES (255438741791313, 33, 32, 'a4755ea350ebbacc4c8636708b9af37b0078e7595f28d1c9348d9a697a9d059b', '{}', 19, 5, 3, 0, 1, 0.010246305022544283, 0.03975369497745572, 0.00036468863110930105, NULL, NULL, NULL, NULL);
INSERT INTO public.landmarks VALUES (18672201517626, 16, 1);
INSERT INTO public.landmarks VALUES (18672201517626, 16, 3);
INSERT INTO public.landmarks VALUES (18672201517626, 16, 5);
INSERT INTO public.landmarks VALUES (18672201517626, 16, 7);
INSERT INTO public.landmarks VALUES (18672201517626, 16, 8);
INSERT INTO public.landmarks VALUES (215419128822338, 25, 1);
INSERT INTO public.landmarks VALUES (215419128822338, 25, 6);
INSERT INTO public.landmarks VALUES (215419128822338, 25, 8);
INSERT INTO public.landmarks VALUES (215419128822338, 25, 13);
INSERT INTO public.landmarks VALUES (255438741791313, 16, 1);
INSERT INTO public.landmarks VALUES (255438741791313, 16, 2);
INSERT INTO public.landmarks VALUES (255438741791313, 16, 4);
INSERT INTO public.landmarks VALUES (255438741791313, 16, 9);
INSERT INTO public.landmarks VALUES (255438741791313, 32, 8);
INSERT INTO public.landmarks VALUES (255438741791313, 32, 10);
INSERT INTO public.landmarks VALUES (255438741791313, 32, 14);
INSERT INTO public.landmarks VALUES (255438741791313, 32, 15);
INSERT INTO public.landmarks VALUES (255438741791313, 32, 19);
INSERT INTO public.snapshots VALUES (18672201517626, 16, 'dd02fab83597801e7b6e58b371af8cb2f35b6fc8a6814bc866c1ad66bbd1acb6', '{"hash":"ca9a78ecb087c17564bcf7b7c04b939b2684a4bb674eaeb19e14a3c79539ee9d","core":{"discoveries":2,"conflicts":{"started":8,"frontier":7,"entries":[[8,5.4132596829340895e-05,0.00010171094135444452,null,true,null,false]],"open":[],"closed":[]},"procedure":{"alpha":0.05,"discoveries":2,"abstains":false,"w0":0.025,"decay":0.95,"base":0.00010171094135444452,"reward":1.6653345369377348e-16,"prior_used":1.0526315789473684,"penalty":1.9778129087670393,"origin":0,"first_discovery":5,"pots":{"held":[],"positions":[5,7],"next_fold":256,"_amounts":"AAAAAAAAAAAAAAAAAACoPA==","_marks":"BQAAAAAAAAAHAAAAAAAAAA==","_rows":"","_row_marks":"","_row_positions":""},"wealth":0.01943144097078693,"memory":1.8073749999999997,"weighted_memory":3.4881312220581187,"spent":0.154975120132119}}}');
INSERT INTO public.snapshots VALUES (215419128822338, 25, '8951803e294ac87efccb0fd846be71ebcee680fefcf71165d0d6cfa18d9c7f2b', '{"hash":"32e68404ae54eda62cf5b351d622d34d751781545941e6f35027c47e6ffcd1e7","core":{"discoveries":0,"conflicts":{"started":14,"frontier":13,"entries":[[9,0.0009876430878823323,0.0019752861757646647,["","b1"],false,0.260402331953273,false],[10,0.0005337947541070169,0.0010675895082140339,["","b1"],true,null,false],[11,0.0005534228101098568,0.0011068456202197137,["","b1"],true,null,false],[12,0.00047976299902265904,0.0009595259980453181,["","b1"],true,null,false],[13,0.00030432905446807083,0.0006086581089361417,["","b1"],true,null,false],[14,0.0013858373675673917,0.0027716747351347834,["","b2"],true,null,false]],"open":[["","b2"]],"closed":[]},"procedure":{"alpha":0.05,"discoveries":0,"abstains":false,"stakes":0.015258762182861372,"w0":0.025,"pots":{"held":[],"positions":[0,6,8,10,11,13],"next_fold":256,"_amounts":"mpmZmZmZmT80Vt1mRWaGP5ByTVv15V4/qBH8ikhKSz/rPvZYoGJEPwneKhYel3U/","_marks":"AAAAAAAAAAAGAAAAAAAAAAgAAAAAAAAACgAAAAAAAAALAAAAAAAAAA0AAAAAAAAA","_rows":"","_row_marks":"","_row_positions":""},"lambda_":0.5,"tau":1.0,"cap":0.05,"offer":0.0027716747351347834}}}');
INSERT INTO public.snapshots VALUES (255438741791313, 32, '09bf9115bad009fc0036891fa6246a67b84e600472ab9e5912d216beebea3088', '{"hash":"b6412b5308ad9ecd2ede7e2d24480ca0a3f387ddd1caed89bc3a3b8dd3eb1560","core":{"discoveries":1,"conflicts":{"started":19,"frontier":18,"entries":[[1,0.005468627072180921,0.010937254144361842,null,true,null,false],[2,0.0018039741707023842,0.0036079483414047683,["","5.0"],false,0.46906904778216374,false],[6,0.0003110543702513474,0.0006221087405026948,["a","5.1"],true,null,false],[7,0.00024306444966537308,0.00048612889933074616,null,true,null,false],[10,0.00013736570141597212,0.00027473140283194424,["","5.1"],false,0.5451440370982389,false],[11,0.00011793698249343149,0.00023587396498686298,null,true,null,false],[12,0.0001026096755567834,0.0002052193511135668,["","5.1"],true,null,false],[13,9.027530084388247e-05,0.00018055060168776493,["","5.2"],true,null,false],[14,8.018136604027994e-05,0.00016036273208055988,["a","5.2"],true,null,false],[15,0.005548808438221201,0.011097616876442402,["","5.2"],false,null,false],[16,0.0018757754684133677,0.0037515509368267353,["a","5.2"],true,null,false],[17,0.0010076974667240705,0.002015394933448141,null,true,null,false],[18,0.0006598464898411596,0.0013196929796823191,["a","5.3"],true,null,false],[19,0.0004751855263458728,0.0009503710526917456,["a","5.3"],true,null,false]],"open":[["","5.0"],["","5.1"],["","5.2"],["a","5.3"]],"closed":[]},"procedure":{"alpha":0.05,"discoveries":1,"abstains":false,"stakes":0.03975369497745572,"w0":0.025,"pots":{"held":[1,2,6,7,10,11,12,13,14,15,16,17,18,19],"positions":[0,14],"next_fold":256,"_amounts":"mpmZmZmZmT+amZmZmZmZPw==","_marks":"AgAAAAAAAAAOAAAAAAAAAA==","_rows":"","_row_marks":"","_row_positions":""},"lambda_":0.5,"tau":1.0}}}');
INSERT INTO public.streams VALUES (18672201517626, 'weighted', '2026-12-18T21:22:23.143980Z', '{"alpha":0.05,"decay":0.95,"gamma":{"kind":"log"},"max_level":1.0,"procedure":"mem-lord","w0":0.025}', NULL, NULL);
INSERT INTO public.streams VALUES (215419128822338, 'imported', '2026-12-18T21:22:23.127241Z', '{"alpha":0.05,"gamma":{"exponent":1.6,"kind":"power"},"lag":0,"lambda":0.5,"max_level":0.05,"overlapping_batches":false,"procedure":"saffron-recycle","w0":0.025}', NULL, NULL);
INSERT INTO public.streams VALUES (255438741791313, 'teams', '2026-12-18T21:22:23.044739Z', '{"alpha":0.05,"gamma":{"exponent":1.6,"kind":"power"},"lag":0,"lambda":0.5,"max_level":1.0,"overlapping_batches":true,"procedure":"saffron","w0":0.025}', 'Simulated', 3600);
INSERT INTO public.teams VALUES (18672201517626, '', 3, 0, 0, 3, 0.0016311809093413011, '2026-12-18', NULL, NULL);
INSERT INTO public.teams VALUES (18672201517626, 'a', 7, 0, 2, 7, 0.001154220217166302, '2026-12-18', NULL, NULL);
INSERT INTO public.teams VALUES (215419128822338, '', 14, 5, 0, 0, 0.013283476007096706, '', NULL, NULL);
INSERT INTO public.teams VALUES (255438741791313, '', 8, 3, 0, 8, 0.01507005233990013, '2026-12-18', NULL, NULL);
INSERT INTO public.teams VALUES (255438741791313, 'a', 11, 8, 1, 11, 0.021075694296150825, '2026-12-18', 50, NULL);
INSERT INTO public.tests VALUES (18672201517626, 1, '', 'finished', '2026-12-18T21:22:23.147896Z', '2e1cfe5479c75c44c20abf97b9cb50a983874cbea4e8e9390eeaa5004c4c52a2', 0.000481981577021643, 0.0013379192728150216, 0.02366208072718498, 0.0013379192728150216, 0, 0, 0, 0, 0, NULL, NULL, NULL, NULL, NULL, '{"penalty_weight":2.895654974118699,"prior_weight":2.9120685437784988}', '{"prior_weight_used":1.0431513913390318}', 0.16908361566044372, NULL, false, 1, '2026-12-18T21:22:23.149013Z', NULL, '91f32a52bec95f6c0cde12f6453aaa2d5b41dbedc04e01e27ec505fbf2385fa8');
INSERT INTO public.tests VALUES (18672201517626, 2, 'a', 'finished', '2026-12-18T21:22:23.149953Z', '90213e3e616cf6e60909d2ec07bea0ab2c306cf216303649bbca92fcb6608c11', 0.0001367319702759978, 0.00029095514457354353, 0.02343802154625219, 0.001561978453747814, 0, 0, 0, 0, 0, NULL, NULL, NULL, NULL, NULL, '{"penalty_weight":2.2136034672816756,"prior_weight":2.211888331356925}', '{"prior_weight_used":1.0402646907475424}', 0.8602441027374532, NULL, false, 2, '2026-12-18T21:22:23.150930Z', NULL, 'fe7a86ef4e54933f753337b454669c0cb508d9155c78037315a4e99be9ad6b0b');
INSERT INTO public.tests VALUES (18672201517626, 3, 'a', 'finished', '2026-12-18T21:22:23.151814Z', 'cbf86687efa3e83bc3d6bec6f47200008cee654456f23707090fe2b95915326a', 9.2216331626792e-05, 0.00024781246986151784, 0.023268307999078062, 0.0017316920009219409, 0, 0, 0, 0, 0, NULL, NULL, NULL, NULL, NULL, '{"penalty_weight":2.802415594993894,"prior_weight":2.004134584490072}', '{"prior_weight_used":1.0428389096338258}', 0.9318465539698684, NULL, false, 3, '2026-12-18T21:22:23.152684Z', NULL, '975fe7d07a7c4ccdf9def76ccf4ab5a6f082c0c8dfb2ded98caa5bd207d99a67');
INSERT INTO public.tests VALUES (18672201517626, 4, '', 'finished', '2026-12-18T21:22:23.153483Z', 'a66e7aeecff3dc39cf0e0516afb111dd5f0506b16708224a72901e924fbf2240', 0.0002019837510468615, 0.0002060901514741833, 0.023148802447649976, 0.0018511975523500272, 0, 0, 0, 0, 0, NULL, NULL, NULL, NULL, NULL, '{"penalty_weight":1.0477161582815644,"prior_weight":1.4722468142301242}', '{"prior_weight_used":1.0268401384945718}', 0.5101666935549962, NULL, false, 4, '2026-12-18T21:22:23.154331Z', NULL, '727d185fd24ebbe4acfe5717c79d573a76b5ddb47e5e944cc49fb45d100417c5');
INSERT INTO public.tests VALUES (18672201517626, 5, 'a', 'finished', '2026-12-18T21:22:23.155117Z', 'aaa2ddcbc7802f841f03973647ad584e8edc689b2da896abbcff1e87387f9ea3', 7.371095773745812e-05, 0.00017472174273369963, 0.023066640582533778, 0.0019333594174662254, 0, 0, 0, 0, 0, NULL, NULL, NULL, NULL, NULL, '{"penalty_weight":2.4688033837879555,"prior_weight":2.5935198428432793}', '{"prior_weight_used":1.041529571747961}', 1.963123299315247e-32, NULL, true, 5, '2026-12-18T21:22:23.156031Z', NULL, '550e57a359b671c21688ee20dc0fa60fff55e0ea7701a15b524acb7e2b22685f');
INSERT INTO public.tests VALUES (18672201517626, 6, 'a', 'finished', '2026-12-18T21:22:23.157082Z', '8f9579726af6a6607fa99191a2994f40f8e67c808c0d083a2fcecb996dc6a4fd', 0.00010077820525479384, 0.0001435901331145403, 0.021769718420292548, 0.04071797567012718, 0, 0, 0, 0, 0, NULL, NULL, NULL, NULL, NULL, '{"penalty_weight":1.4998035354914354,"prior_weight":2.309821956311996}', '{"prior_weight_used":1.0526315789473684}', 0.45468878671303825, NULL, false, 6, '2026-12-18T21:22:23.157983Z', NULL, 'ff528e7c7e9886306fd70550ae6e7ccbb3c23c8d21b34a186a8fd97d53e89dee');
INSERT INTO public.tests VALUES (18672201517626, 7, 'a', 'finished', '2026-12-18T21:22:23.158800Z', '5353dbd87352629adc49de97e069bc0e6c9e8723900f74fae72b8f9a144daee2', 8.751376625442288e-05, 0.00012001996018189839, 0.02056121253909602, 0.0407718422948807, 0, 0, 0, 0, 0, NULL, NULL, NULL, NULL, NULL, '{"penalty_weight":1.4436220219820217,"prior_weight":1.97321710972317}', '{"prior_weight_used":1.0526315789473684}', 1.88239148689055e-21, NULL, true, 7, '2026-12-18T21:22:23.159719Z', NULL, '0f124daee7691d0b3f891a315b0260e714abd1733549f892e31a566ecf70fcf0');
INSERT INTO public.tests VALUES (18672201517626, 8, 'a', 'abandoned', '2026-12-18T21:22:23.160637Z', 'ca9a78ecb087c17564bcf7b7c04b939b2684a4bb674eaeb19e14a3c79539ee9d', 5.4132596829340895e-05, 0.00010171094135444452, 0.01943144097078693, 0.04442926893119528, 0, 0, 0, 0, 0, NULL, NULL, NULL, NULL, NULL, '{"penalty_weight":1.9778129087670393,"prior_weight":2.4618597508641846}', '{"prior_weight_used":1.0526315789473684}', NULL, NULL, NULL, 8, '2026-12-18T21:22:23.161861Z', NULL, '070b025d5226f715c0626020f5aa5bef93e01e1cf5c5e2a6108b43e036387a99');
INSERT INTO public.tests VALUES (18672201517626, 9, '', 'abandoned', '2026-12-18T21:22:23.162701Z', '52c1df4d5815390bfb1e3ab0120200a07c28a7c4657e6d1ce814208e2852be50', 8.358331651034171e-05, 8.717148505209622e-05, 0.01837269743719549, 0.04445557512557505, 0, 0, 0, 0, 0, NULL, NULL, NULL, NULL, NULL, '{"penalty_weight":1.0978202562496024,"prior_weight":2.148829916907995}', '{"prior_weight_used":1.0526315789473684}', NULL, NULL, NULL, 9, '2026-12-18T21:22:23.163550Z', NULL, '84db0c19bdb3edcd521e9ae6f990e063a5f3ae538cf1302811a7934d8d60f5fe');
INSERT INTO public.tests VALUES (18672201517626, 10, 'a', 'abandoned', '2026-12-18T21:22:23.164370Z', 'a8093809b0776f305a9aca953f5ac9a9cec220b30c716ceaab8892e032d90b98', 3.151428927968876e-05, 7.540982534665777e-05, 0.017378652739989054, 0.04447952966967404, 0, 0, 0, 0, 0, NULL, NULL, NULL, NULL, NULL, '{"penalty_weight":2.5188181405048526,"prior_weight":2.795935745790021}', '{"prior_weight_used":1.0526315789473684}', NULL, NULL, NULL, 10, '2026-12-18T21:22:23.165242Z', NULL, '4cff9d65d9aa650d727f28fbfae4a470cc08eb8b984882233622219f2aee7212');
INSERT INTO public.tests VALUES (215419128822338, 1, '', 'finished', '2026-12-18T21:22:23.135378Z', '6e46e4def335dc916ed3a02b7752bcb2f97c61ee2b2e275280445c454a93d1cf', 0.005468627072180921, 0.010937254144361842, 0.014062745855638159, 0.010937254144361842, 0, 0, 0, 0, 0, 'k1', NULL, 'b0', NULL, NULL, NULL, NULL, 0.10682853770165568, NULL, false, 6, '2026-12-18T21:22:23.135378Z', NULL, '80c0b137c858c7e5ab3cd90a1b13f9f055240294d42b52cdf709fc88032a6de6');
INSERT INTO public.tests VALUES (215419128822338, 2, '', 'finished', '2026-12-18T21:22:23.135378Z', 'f872e7d6db2587f56ac924f32389c825cc8d3b850bbf925493d5e8606da1d5a7', 0.0018039741707023842, 0.0036079483414047683, 0.01045479751423339, 0.014545202485766611, 0, 1, 1, 0, 1, 'k2', NULL, 'b0', NULL, NULL, NULL, NULL, 0.6520420203142754, NULL, false, 7, '2026-12-18T21:22:23.135378Z', NULL, '98de6e08bbf0928ad8cdce1c02fb5228929e6e78a399383d92ab36d277a8d5df');
INSERT INTO public.tests VALUES (215419128822338, 3, '', 'finished', '2026-12-18T21:22:23.135378Z', '8675a08373c8e1dff8744d2e0d3ec610bfd3653a8c25c47d4e92243bfae70b3b', 0.0009429405241508527, 0.0018858810483017054, 0.008568916465931685, 0.016431083534068316, 0, 2, 2, 0, 2, 'k3', NULL, 'b0', NULL, NULL, NULL, NULL, 0.27111522656032316, NULL, false, 8, '2026-12-18T21:22:23.135378Z', NULL, 'ba59f3e6707a68c775060645a15828bdd2a2ac55dee1c72f5bd4c7541ec939f9');
INSERT INTO public.tests VALUES (215419128822338, 4, '', 'finished', '2026-12-18T21:22:23.135378Z', '05a12d56867b2060aeffaa11b580c5ea0f9b37729455eb064a27d21aba2ff7b6', 0.0005950895472679418, 0.0011901790945358837, 0.007378737371395803, 0.0176212626286042, 0, 3, 3, 0, 3, 'k4', NULL, 'b0', NULL, NULL, NULL, NULL, 0.7340593641446967, NULL, false, 9, '2026-12-18T21:22:23.135378Z', NULL, 'cfb73178cb69e8d0dc3584af0015f4b55a20054a1654d86ed4d88abd8be6f63d');
INSERT INTO public.tests VALUES (215419128822338, 5, '', 'finished', '2026-12-18T21:22:23.135378Z', '3ed4d2f42a7102cecd443c06bf70963e0c5991e28d85d2e47f1ad76c73e0323a', 0.0004164149386130197, 0.0008328298772260394, 0.006545907494169764, 0.018454092505830237, 0, 4, 4, 0, 4, 'k5', NULL, 'b0', NULL, NULL, NULL, NULL, 0.3029879738883551, NULL, false, 10, '2026-12-18T21:22:23.135378Z', NULL, '26e40b7dad1ec38a2aa9206dd1fd02d5d0600e8b2a85237fd5f326a808c56518');
INSERT INTO public.tests VALUES (215419128822338, 6, '', 'finished', '2026-12-18T21:22:23.135378Z', 'b12f6b14168a56b908522cfb5d333129c452248d76461e16c50329624b355d94', 0.0003110543702513474, 0.0006221087405026948, 0.005923798753667071, 0.01907620124633293, 0, 5, 5, 0, 5, 'k6', NULL, 'b0', NULL, NULL, NULL, NULL, 0.39667364503301394, NULL, false, 11, '2026-12-18T21:22:23.135378Z', NULL, 'd6e7859fc2cf07bf43a06f4265f91aeb78632b06353e086a617e51d9a751e2c3');
INSERT INTO public.tests VALUES (215419128822338, 7, '', 'finished', '2026-12-18T21:22:23.135378Z', 'b75e27444faa9b3aefa13f5eb29d80ee82be76794c25c6cb11b636bf94996b81', 0.002635535014032579, 0.005271070028065158, 0.011589982869963756, 0.013410017130036245, 0, 5, 5, 0, 0, 'k7', NULL, 'b1', NULL, NULL, NULL, NULL, 0.11839956986543854, NULL, false, 12, '2026-12-18T21:22:23.135378Z', NULL, 'fdd5d81882459f584ade07286e966295f829df754f37fdd3aed1ce9256289043');
INSERT INTO public.tests VALUES (215419128822338, 8, '', 'finished', '2026-12-18T21:22:23.135378Z', '8b50fbee2d6508fa144e9bc58a245cd669c9d963d8fa4b0b94fab9e6490e395e', 0.0009855273003030322, 0.0019710546006060643, 0.009618928269357691, 0.01538107173064231, 0, 5, 5, 0, 1, 'k8', NULL, 'b1', NULL, NULL, NULL, NULL, 0.9014630862746988, NULL, false, 13, '2026-12-18T21:22:23.135378Z', NULL, '3fdb8da184cb0f2fd82831ca37f9901bf82e2168c8f19f48ab0ba62ba0c2bd6a');
INSERT INTO public.tests VALUES (215419128822338, 9, '', 'finished', '2026-12-18T21:22:23.135378Z', '1fc351e67394822272daf08f267666451bd30161c6a9bda9095aa4b4771d9773', 0.0009876430878823323, 0.0019752861757646647, 0.009529523141894732, 0.01547047685810527, 0, 5, 5, 0, 2, 'k9', NULL, 'b1', NULL, NULL, NULL, NULL, 0.260402331953273, NULL, false, 14, '2026-12-18T21:22:23.135378Z', NULL, '32e68404ae54eda62cf5b351d622d34d751781545941e6f35027c47e6ffcd1e7');
INSERT INTO public.tests VALUES (215419128822338, 10, '', 'running', '2026-12-18T21:22:23.135378Z', '3a76aeb566a1087ca914b63ff3ea6c813da6fb3195d60dc1449048a026e6ff8b', 0.0005337947541070169, 0.0010675895082140339, 0.0084619336336807, 0.016538066366319302, 0, 5, 5, 0, 3, 'k10', NULL, 'b1', NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL);
INSERT INTO public.tests VALUES (215419128822338, 11, '', 'running', '2026-12-18T21:22:23.135378Z', '146e1dfbae89347088408b0df095f1bd19293f177351de50a52c695dadf857af', 0.0005534228101098568, 0.0011068456202197137, 0.008187917890687024, 0.016812082109312978, 0, 5, 5, 0, 4, 'k11', NULL, 'b1', NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL);
INSERT INTO public.tests VALUES (215419128822338, 12, '', 'running', '2026-12-18T21:22:23.135378Z', '43f29c6a73bcfd558f68299d0d4a7404d2dc898c4e4b161ce9f9b2ae45df3533', 0.00047976299902265904, 0.0009595259980453181, 0.007850500633144398, 0.017149499366855604, 0, 5, 5, 0, 5, 'k12', NULL, 'b1', NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL);
INSERT INTO public.tests VALUES (215419128822338, 13, '', 'running', '2026-12-18T21:22:23.135378Z', '6c30e2f0d73dd1f53c743da41035fcb4c15265bf4d830c5f8914aa59b758ec4b', 0.00030432905446807083, 0.0006086581089361417, 0.007241842524208255, 0.017758157475791746, 0, 6, 5, 0, 6, 'k13', NULL, 'b1', NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL);
INSERT INTO public.tests VALUES (215419128822338, 14, '', 'running', '2026-12-18T21:22:23.135378Z', 'f8e3fd9305036f46409a2f9f1d4fd95ad2818c47a0e4aac95bb891ca7cde9e17', 0.0013858373675673917, 0.0027716747351347834, 0.00974123781713863, 0.015258762182861372, 0, 5, 5, 0, 0, 'k14', NULL, 'b2', NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL);
INSERT INTO public.tests VALUES (255438741791313, 1, 'a', 'running', '2026-12-18T21:22:23.062420Z', 'adff8db20d5e15044350ee45860b5895904e13005d23851314df0ac11384db2b', 0.005468627072180921, 0.010937254144361842, 0.014062745855638159, 0.010937254144361842, 0, 0, 0, 0, 0, 'clé', 'First', NULL, '2026-12-18T22:22:23.062420Z', '{"n":1}', NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL);
INSERT INTO public.tests VALUES (255438741791313, 2, '', 'finished', '2026-12-18T21:22:23.092256Z', '2f89ad30feeaf9970f9b4516fb54a2011af5eba05f5015676152c3ad2bff6f4e', 0.0018039741707023842, 0.0036079483414047683, 0.01045479751423339, 0.014545202485766611, 1, 1, 1, 1, 0, NULL, NULL, '5.0', '2026-12-18T22:22:23.092256Z', NULL, NULL, NULL, 0.46906904778216374, NULL, false, 3, '2026-12-18T21:22:23.095350Z', NULL, '3c510a91f5ed7dd66931bbb8b07f05ee0dfee795dbefa28a887e9a346e8613db');
INSERT INTO public.tests VALUES (255438741791313, 3, '', 'abandoned', '2026-12-18T21:22:23.094110Z', '7eff32b30a28bf7a64d4b6c61d7df944e48fdb04ca4944d856808f332faf7424', 0.0009429405241508527, 0.0018858810483017054, 0.008568916465931685, 0.016431083534068316, 0, 2, 2, 0, 1, NULL, NULL, NULL, '2026-12-18T22:22:23.094110Z', NULL, NULL, NULL, NULL, NULL, NULL, 3, '2026-12-18T21:22:23.097125Z', NULL, '19622226f85cb637934f5e39f6f682b703a901e975cdba78e06746515066b0e6');
INSERT INTO public.tests VALUES (255438741791313, 4, '', 'finished', '2026-12-18T21:22:23.098016Z', 'e2c5ed630caad4140d1f2084a5609e76b1ea55085160d4c92de3f05e4552159c', 0.0005950895472679418, 0.0011901790945358837, 0.007378737371395803, 0.0176212626286042, 0, 2, 1, 0, 1, NULL, NULL, NULL, '2026-12-18T22:22:23.098016Z', NULL, NULL, NULL, 0.9614779889500835, NULL, false, 4, '2026-12-18T21:22:23.098967Z', NULL, 'dd1a72453543895ffb83d83c29f5ea54f6124cc33b036051ef19798b74bd66ca');
INSERT INTO public.tests VALUES (255438741791313, 5, 'a', 'abandoned', '2026-12-18T21:22:23.099889Z', '5a2c4cf36b8c2da386e2e2ec024cb3756a51d6f2b83f4f35cdbe8c2a0b725d1a', 0.0004164149386130197, 0.0008328298772260394, 0.006545907494169764, 0.018454092505830237, 0, 2, 1, 0, 1, NULL, NULL, '5.0', '2026-12-18T22:22:23.099889Z', NULL, NULL, NULL, NULL, NULL, NULL, 5, '2026-12-18T21:22:23.101725Z', NULL, '4a8626c3a990a9b03eb6cad48e0782a8a5d6a345663361ca437485355631bfe9');
INSERT INTO public.tests VALUES (255438741791313, 6, 'a', 'running', '2026-12-18T21:22:23.102480Z', '8084a06aaaa77634a6667fdff2819899a2f3e610d4ea60680dbdc9197296f9ea', 0.0003110543702513474, 0.0006221087405026948, 0.005923798753667071, 0.01907620124633293, 0, 2, 1, 0, 1, NULL, NULL, '5.1', '2026-12-18T22:22:23.102480Z', NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL);
INSERT INTO public.tests VALUES (255438741791313, 7, 'a', 'running', '2026-12-18T21:22:23.103443Z', 'a2e715b883db26bd5fe70d8eb1e433113ece0b4e087d88e46730512200eb1f20', 0.00024306444966537308, 0.00048612889933074616, 0.005437669854336323, 0.01956233014566368, 1, 3, 2, 1, 2, NULL, NULL, NULL, '2026-12-18T22:22:23.103443Z', NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL);
INSERT INTO public.tests VALUES (255438741791313, 8, 'a', 'finished', '2026-12-18T21:22:23.104367Z', 'c17f28853b37227113e943ec2acbbe7db8884f17f029d801c5ab02acc704371d', 0.00019630634130957735, 0.0003926126826191547, 0.005045057171717167, 0.019954942828282834, 0, 4, 3, 0, 2, NULL, NULL, NULL, '2026-12-18T22:22:23.104367Z', NULL, NULL, NULL, 3.4132664752668923e-07, NULL, true, 14, '2026-12-18T21:22:23.113582Z', NULL, 'dad162c328c6e914259e88d7fcc66649ebfce4d9bbacdbac3c608467333e3d37');
INSERT INTO public.tests VALUES (255438741791313, 9, 'a', 'finished', '2026-12-18T21:22:23.105199Z', '586c3d9160548023cd791349d100f60dc61955e3b936a1ea634058f908ab1788', 0.0001625886754298811, 0.0003251773508597622, 0.004719879820857406, 0.020280120179142595, 0, 5, 4, 0, 2, NULL, NULL, '5.1', '2026-12-18T22:22:23.105199Z', NULL, NULL, NULL, 0.14924534454025784, NULL, false, 17, '2026-12-18T21:22:23.118489Z', NULL, 'f7fba674063efe221af83497f9807b7f8466c72ec8e7f674af9aef1f7f03bf00');
INSERT INTO public.tests VALUES (255438741791313, 10, '', 'finished', '2026-12-18T21:22:23.107516Z', 'c5296d2ffcf268842bcdd1079b7464b7ecf02ade2b545239e8871a2289c1f1eb', 0.00013736570141597212, 0.00027473140283194424, 0.004445148418025461, 0.02055485158197454, 1, 6, 5, 1, 1, NULL, NULL, '5.1', '2026-12-18T22:22:23.107516Z', NULL, NULL, NULL, 0.5451440370982389, NULL, false, 14, '2026-12-18T21:22:23.112666Z', NULL, '2d44d54dd58b95e5fe3f7c2dd43622c07f10542437a7882151d1dd6d5028e013');
INSERT INTO public.tests VALUES (255438741791313, 11, '', 'running', '2026-12-18T21:22:23.108562Z', 'e9c626d5d4b4f2c2478671ad058e2a5f3628e0d87528a3a1028658276ef1eafb', 0.00011793698249343149, 0.00023587396498686298, 0.004209274453038599, 0.020790725546961403, 0, 7, 6, 0, 2, NULL, NULL, NULL, '2026-12-18T22:22:23.108562Z', NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL);
INSERT INTO public.tests VALUES (255438741791313, 12, '', 'running', '2026-12-18T21:22:23.109644Z', '95fe5c31c9e7e569dcad04a8f8e710b28520636803b0157150548ddf13c9655c', 0.0001026096755567834, 0.0002052193511135668, 0.00400405510192503, 0.02099594489807497, 1, 8, 7, 1, 2, NULL, NULL, '5.1', '2026-12-18T22:22:23.109644Z', NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL);
INSERT INTO public.tests VALUES (255438741791313, 13, '', 'running', '2026-12-18T21:22:23.110617Z', '0a26b125ce53a7ec8e123332f542893b2b562c1b159a0818655b9212b872b982', 9.027530084388247e-05, 0.00018055060168776493, 0.0038235045002372667, 0.021176495499762735, 1, 9, 8, 1, 3, NULL, NULL, '5.2', '2026-12-18T22:22:23.110617Z', NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL);
INSERT INTO public.tests VALUES (255438741791313, 14, 'a', 'running', '2026-12-18T21:22:23.111636Z', 'd4101660f03534dca93c492135bbe3a4e24a4d1ed476a2a4c4b8207586020796', 8.018136604027994e-05, 0.00016036273208055988, 0.0036631417681567066, 0.021336858231843295, 0, 10, 9, 0, 4, NULL, NULL, '5.2', '2026-12-18T22:22:23.111636Z', NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL);
INSERT INTO public.tests VALUES (255438741791313, 15, '', 'abandoned', '2026-12-18T21:22:23.114521Z', '8b13e41242a4ff39809628e72cc8d1f662dfd8c721e88f918f61ca79f097eb41', 0.005548808438221201, 0.011097616876442402, 0.017958137574333462, 0.03204186242566654, 0, 10, 8, 0, 5, NULL, NULL, '5.2', '2026-12-18T22:22:23.114521Z', NULL, NULL, NULL, NULL, NULL, NULL, 18, '2026-12-18T21:22:23.120415Z', NULL, '7e279f4f45fa5894dd3cb0537eb01e2c1b83b602d268f1c80f89790d74f7838f');
INSERT INTO public.tests VALUES (255438741791313, 16, 'a', 'running', '2026-12-18T21:22:23.115544Z', 'b66ca372c4559b70af8aa73996fdab748bca892e17217a85b990c4144b87ee9a', 0.0018757754684133677, 0.0037515509368267353, 0.014206586637506728, 0.035793413362493275, 1, 11, 9, 1, 6, NULL, NULL, '5.2', '2026-12-18T22:22:23.115544Z', NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL);
INSERT INTO public.tests VALUES (255438741791313, 17, 'a', 'running', '2026-12-18T21:22:23.117514Z', 'b45e588d69a0f6bb12c88a23d0cbb32ee30937053eaf5bdbf27c34e9f9bd45a8', 0.0010076974667240705, 0.002015394933448141, 0.012191191704058586, 0.037808808295941417, 0, 12, 10, 0, 5, NULL, NULL, NULL, '2026-12-18T22:22:23.117514Z', NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL);
INSERT INTO public.tests VALUES (255438741791313, 18, 'a', 'running', '2026-12-18T21:22:23.119349Z', '9815cb58f9d1d9670fafafbc514235a76382593551c24fc93e920f3258a7912b', 0.0006598464898411596, 0.0013196929796823191, 0.011196676075236028, 0.038803323924763974, 0, 12, 10, 0, 5, NULL, NULL, '5.3', '2026-12-18T22:22:23.119349Z', NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL);
INSERT INTO public.tests VALUES (255438741791313, 19, 'a', 'running', '2026-12-18T21:22:23.121299Z', 'b6412b5308ad9ecd2ede7e2d24480ca0a3f387ddd1caed89bc3a3b8dd3eb1560', 0.0004751855263458728, 0.0009503710526917456, 0.010246305022544283, 0.03975369497745572, 0, 13, 10, 0, 6, NULL, NULL, '5.3', '2026-12-18T22:22:23.121299Z', NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL);
INSERT INTO public.tokens VALUES ('4e99f3777e3b', 'd91f135c9b880552c4f6a3d77b2a14dad1950a5c5964b57c1761e9897e63b3d6', 'writer', 'a', '2026-12-18T21:22:22.244713Z', NULL, '["teams"]', '2030-01-01T00:00:00.000000Z', NULL);
INSERT INTO public.tokens VALUES ('b4923b10d6ed', 'b53ed4d37b756fb31aabdb6b2ffdea7eba85e7e694fd9c27b7b1d3570a826902', 'admin', '', '2026-12-18T21:22:21.991263Z', 'fixture', NULL, NULL, NULL);
ALTER TABLE ONLY public.alembic_version
    ADD CONSTRAINT alembic_version_pkc PRIMARY KEY (version_num);
ALTER TABLE ONLY public.batches
    ADD CONSTRAINT batches_pkey PRIMARY KEY (stream_id, team, label);
ALTER TABLE ONLY public.events
    ADD CONSTRAINT events_pkey PRIMARY KEY (stream_id, seq);
ALTER TABLE ONLY public.heads
    ADD CONSTRAINT heads_pkey PRIMARY KEY (stream_id);
ALTER TABLE ONLY public.landmarks
    ADD CONSTRAINT landmarks_pkey PRIMARY KEY (stream_id, seq, number);
ALTER TABLE ONLY public.snapshots
    ADD CONSTRAINT snapshots_pkey PRIMARY KEY (stream_id);
ALTER TABLE ONLY public.streams
    ADD CONSTRAINT streams_pkey PRIMARY KEY (id);
ALTER TABLE ONLY public.teams
    ADD CONSTRAINT teams_pkey PRIMARY KEY (stream_id, team);
ALTER TABLE ONLY public.tests
    ADD CONSTRAINT tests_pkey PRIMARY KEY (stream_id, number);
ALTER TABLE ONLY public.tokens
    ADD CONSTRAINT tokens_pkey PRIMARY KEY (id);
CREATE INDEX open_batches ON public.batches USING btree (stream_id, first_number) WHERE (closed_after IS NULL);
CREATE UNIQUE INDEX streams_by_name ON public.streams USING btree (name);
CREATE INDEX tests_by_batch ON public.tests USING btree (stream_id, batch, number) WHERE (batch IS NOT NULL);
CREATE INDEX tests_by_deadline ON public.tests USING btree (stream_id, deadline) WHERE ((deadline IS NOT NULL) AND (finished_at IS NULL));
CREATE INDEX tests_by_decision ON public.tests USING btree (stream_id, rejected, number) WHERE (rejected IS NOT NULL);
CREATE UNIQUE INDEX tests_by_key ON public.tests USING btree (stream_id, key, team) WHERE (key IS NOT NULL);
CREATE INDEX tests_by_status ON public.tests USING btree (stream_id, status, number) WHERE (status <> 'finished'::text);
CREATE INDEX tests_by_team ON public.tests USING btree (stream_id, team, number) WHERE (team <> ''::text);
CREATE UNIQUE INDEX tokens_by_hash ON public.tokens USING btree (hash);
