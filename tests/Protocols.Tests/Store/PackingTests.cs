using CsCheck;
using OrleansOverlay.Protocols.Store;

namespace OrleansOverlay.Protocols.Tests.Store;

public sealed class PackingTests
{
    private static readonly string[] Keys = ["k", "ключ", "🔑", new('€', 341)];
    private static readonly Gen<string> Key = Gen.Int[0, 3].Select(index => Keys[index]);
    private static readonly Gen<byte[]?> Value = Gen.Byte.Array[0, 300].Null();
    private static readonly Gen<long> Number = Gen.OneOf(Gen.Long[0, 3], Gen.Long[0, long.MaxValue], Gen.Const(long.MaxValue));
    private static readonly Gen<RequestId> Id = Gen.Select(Gen.Long, Number, (writer, number) => new RequestId(writer, number));

    [Fact]
    public void Writes_come_back_as_they_were() => Gen.Select(Gen.Bool, Key, Value, Number.Nullable(), Id, Number, Number, Gen.Bool,
        (isPut, key, value, version, id, ttl, deadline, mayBeDeferred) =>
            new Operation(isPut ? OperationKind.Put : OperationKind.Delete, key, value, version, id)
            {
                TtlMilliseconds = ttl,
                ExpiresAt = deadline,
                MayBeDeferred = mayBeDeferred,
            })
        .Array[0, 20].Sample(sent => Assert.Equal(
            sent.Select(Comparable), Packing.UnpackOperations(Packing.Pack(sent)).Select(Comparable)));

    [Fact]
    public void Answers_come_back_as_they_were() => Gen.Select(Gen.Enum<Verdict>(), Number, Value, Number, Gen.Bool,
        (verdict, version, value, ttl, isDeferred) =>
            new Answer(verdict, version, value) { TtlMilliseconds = ttl, IsDeferred = isDeferred })
        .Array[0, 20].Sample(sent => Assert.Equal(sent.Select(Comparable), Packing.UnpackAnswers(Packing.Pack(sent)).Select(Comparable)));

    [Fact]
    public void A_round_takes_little_more_than_its_keys_and_values_and_a_head_leaves_the_values_out()
    {
        var write = new Mutation(Position.Hashed("colour"), new byte[100], Verdict.Done, 1L << 50, new RequestId(-5, 1000));
        var round =
            new Round(new PartitionId(-7, 255), 1L << 51, new Stamp(1L << 50, 9), new Stamp(3, 8), [.. Enumerable.Repeat(write, 100)]);
        var head = new Head(round.Stamp, round.Previous, write.Version, IsWhole: true, round.Mutations);

        var packed = Packing.Pack([round]);
        var got = Assert.Single(Packing.UnpackRounds(packed));
        var kept = Packing.UnpackHead(Packing.Pack(head));

        Assert.InRange(packed.Length, 100 * 106, 100 * 140);
        Assert.Equal(round with { Mutations = got.Mutations }, got);
        Assert.All(got.Mutations, one => Assert.Equal((write with { Value = null }, 100), (one with { Value = null }, one.Value?.Length)));
        Assert.Equal(head with { Mutations = kept.Mutations }, kept);
        Assert.Equal(Enumerable.Repeat(write with { Value = null }, 100), kept.Mutations);
    }

    private static (Operation, string?) Comparable(Operation operation) => (operation with { Value = null }, Hex(operation.Value));

    private static (Answer, string?) Comparable(Answer answer) => (answer with { Value = null }, Hex(answer.Value));

    private static string? Hex(byte[]? value) => value is null ? null : Convert.ToHexString(value);
}
