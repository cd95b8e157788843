using System.Buffers;
using System.Text;
using Orleans.Serialization.Buffers;
using PackReader = Orleans.Serialization.Buffers.Reader<Orleans.Serialization.Buffers.SpanReaderInput>;
using PackWriter = Orleans.Serialization.Buffers.Writer<Orleans.Serialization.Buffers.Adaptors.SpanBufferWriter>;

namespace OrleansOverlay.Protocols.Store;

/// <summary>
/// The wire form of the arrays that carry the store's load: a count, and then each item's fields in order. Orleans' own form
/// tags every field and looks every key and value up in a table of references, which costs more than the store's work on them.
/// It has no room for a new field, so adding one needs a new protocol version.
/// </summary>
internal static class Packing
{
    /// <summary>No item's numbers take more.</summary>
    private const int MostBytesOfNumbers = 96;

    /// <summary>The bit beside an operation's kind, and an answer's verdict, that tells of deferring.</summary>
    private const byte Deferral = 0x80;

    private delegate void WriteItem<T>(ref PackWriter writer, in T item);

    private delegate T ReadItem<T>(ref PackReader reader);

    public static byte[] Pack(Operation[] operations) => Pack(
        operations,
        static operation => SizeOf(operation.Key, operation.Value),
        static (ref writer, in operation) =>
        {
            writer.WriteByte(Tagged((byte)operation.Kind, operation.MayBeDeferred));
            Write(ref writer, operation.Key);
            if (operation.IsWrite)
            {
                Write(ref writer, operation.Value);
                Write(ref writer, operation.IfVersion + 1 ?? 0);
                Write(ref writer, operation.Id);
                Write(ref writer, operation.TtlMilliseconds);
                Write(ref writer, operation.ExpiresAt);
                Write(ref writer, operation.Version);
            }
        });

    public static Operation[] UnpackOperations(byte[] packed) => Unpack(packed, static (ref reader) =>
    {
        var tag = reader.ReadByte();
        var (kind, key) = ((OperationKind)(tag & ~Deferral), ReadText(ref reader));
        if (kind == OperationKind.Get)
        {
            return new Operation(kind, key) { MayBeDeferred = tag >= Deferral };
        }

        var (value, versionPlusOne) = (ReadValue(ref reader), ReadNumber(ref reader));
        return new Operation(kind, key, value, versionPlusOne == 0 ? null : versionPlusOne - 1, ReadId(ref reader))
        {
            TtlMilliseconds = ReadNumber(ref reader),
            ExpiresAt = ReadNumber(ref reader),
            Version = ReadNumber(ref reader),
            MayBeDeferred = tag >= Deferral,
        };
    });

    public static byte[] Pack(Answer[] answers) => Pack(
        answers,
        static answer => SizeOf("", answer.Value),
        static (ref writer, in answer) =>
        {
            writer.WriteByte(Tagged((byte)answer.Verdict, answer.IsDeferred));
            writer.WriteInt64(answer.Version);
            Write(ref writer, answer.Value);
            Write(ref writer, answer.TtlMilliseconds);
        });

    public static Answer[] UnpackAnswers(byte[] packed) => Unpack(packed, static (ref reader) =>
    {
        var tag = reader.ReadByte();
        return new Answer((Verdict)(tag & ~Deferral), reader.ReadInt64(), ReadValue(ref reader))
        {
            TtlMilliseconds = ReadNumber(ref reader),
            IsDeferred = tag >= Deferral,
        };
    });

    public static byte[] Pack(Round[] rounds) => Pack(
        rounds,
        static round => MostBytesOfNumbers + round.Mutations.Sum(mutation => SizeOf(mutation.Position.Key, mutation.Value)),
        static (ref writer, in round) =>
        {
            writer.WriteInt64(round.Partition.Space);
            Write(ref writer, round.Partition.Index);
            writer.WriteInt64(round.Epoch);
            Write(ref writer, round.Epoch - round.Stamp.Epoch);
            Write(ref writer, round.Epoch - round.Previous.Epoch);
            Write(ref writer, round.Stamp.Number);
            Write(ref writer, round.Stamp.Number - round.Previous.Number);
            Write(ref writer, round.Mutations, withValues: true);
        });

    public static Round[] UnpackRounds(byte[] packed) => Unpack(packed, static (ref reader) =>
    {
        var partition = new PartitionId(reader.ReadInt64(), (int)ReadNumber(ref reader));
        var epoch = reader.ReadInt64();
        var (decided, previous) = (epoch - ReadNumber(ref reader), epoch - ReadNumber(ref reader));
        var stamp = new Stamp(decided, ReadNumber(ref reader));
        return new Round(partition, epoch, stamp, new Stamp(previous, stamp.Number - ReadNumber(ref reader)), ReadMutations(ref reader));
    });

    /// <summary>It leaves the values out, as the copy has them. This form is also part of the data folder's format.</summary>
    public static byte[] Pack(Head head) => Pack(
        [head],
        static head => MostBytesOfNumbers + head.Mutations.Sum(mutation => SizeOf(mutation.Position.Key, null)),
        static (ref writer, in head) =>
        {
            foreach (var number in (ReadOnlySpan<long>)[head.Last.Epoch, head.Last.Number, head.Previous.Epoch, head.Previous.Number])
            {
                Write(ref writer, number);
            }

            Write(ref writer, head.Version);
            writer.WriteByte(head.IsWhole ? (byte)1 : (byte)0);
            Write(ref writer, head.Mutations, withValues: false);
        });

    public static Head UnpackHead(byte[] packed) => Unpack(packed, static (ref reader) => new Head(
        new Stamp(ReadNumber(ref reader), ReadNumber(ref reader)),
        new Stamp(ReadNumber(ref reader), ReadNumber(ref reader)),
        ReadNumber(ref reader),
        reader.ReadByte() == 1,
        ReadMutations(ref reader)))[0];

    private static void Write(ref PackWriter writer, Mutation[] mutations, bool withValues)
    {
        Write(ref writer, mutations.Length);
        foreach (ref readonly var mutation in mutations.AsSpan())
        {
            writer.WriteUInt64(mutation.Position.Point);
            Write(ref writer, mutation.Position.Key);
            Write(ref writer, withValues ? mutation.Value : null);
            writer.WriteByte((byte)mutation.Verdict);
            writer.WriteInt64(mutation.Version);
            Write(ref writer, mutation.Id);
            Write(ref writer, mutation.ExpiresAt);
        }
    }

    private static Mutation[] ReadMutations(ref PackReader reader)
    {
        var mutations = new Mutation[ReadNumber(ref reader)];
        foreach (ref var mutation in mutations.AsSpan())
        {
            var position = new Position(reader.ReadUInt64(), ReadText(ref reader));
            mutation = new Mutation(position, ReadValue(ref reader), (Verdict)reader.ReadByte(), reader.ReadInt64(), ReadId(ref reader))
            {
                ExpiresAt = ReadNumber(ref reader),
            };
        }

        return mutations;
    }

    private static byte[] Pack<T>(ReadOnlySpan<T> items, Func<T, int> sizeOf, WriteItem<T> write)
    {
        var size = MostBytesOfNumbers;
        foreach (var item in items)
        {
            size += sizeOf(item);
        }

        var room = ArrayPool<byte>.Shared.Rent(size);
        var writer = Writer.Create(room.AsSpan(), session: null!);
        Write(ref writer, items.Length);
        foreach (ref readonly var item in items)
        {
            write(ref writer, item);
        }

        var packed = room.AsSpan(0, writer.Position).ToArray();
        ArrayPool<byte>.Shared.Return(room);
        return packed;
    }

    private static T[] Unpack<T>(byte[] packed, ReadItem<T> read)
    {
        var reader = Reader.Create(packed, session: null!);
        var items = new T[ReadNumber(ref reader)];
        for (var i = 0; i < items.Length; i++)
        {
            items[i] = read(ref reader);
        }

        return items;
    }

    private static byte Tagged(byte code, bool deferral) => deferral ? (byte)(code | Deferral) : code;

    private static int SizeOf(string key, byte[]? value) => MostBytesOfNumbers + (3 * key.Length) + (value?.Length ?? 0);

    private static void Write(ref PackWriter writer, long number) => writer.WriteVarUInt64((ulong)number);

    private static void Write(ref PackWriter writer, RequestId id)
    {
        writer.WriteInt64(id.Writer);
        Write(ref writer, id.Number);
    }

    private static void Write(ref PackWriter writer, string text)
    {
        Write(ref writer, Encoding.UTF8.GetByteCount(text));
        writer.AdvanceSpan(Encoding.UTF8.GetBytes(text, writer.WritableSpan));
    }

    /// <summary>The length is written one too high, so that 0 stands for no value.</summary>
    private static void Write(ref PackWriter writer, byte[]? value)
    {
        Write(ref writer, value is null ? 0 : value.Length + 1);
        writer.Write(value.AsSpan());
    }

    private static long ReadNumber(ref PackReader reader) => (long)reader.ReadVarUInt64();

    private static RequestId ReadId(ref PackReader reader) => new(reader.ReadInt64(), ReadNumber(ref reader));

    private static string ReadText(ref PackReader reader) => Encoding.UTF8.GetString(Read(ref reader, ReadNumber(ref reader)));

    private static byte[]? ReadValue(ref PackReader reader) =>
        ReadNumber(ref reader) is > 0 and var lengthPlusOne ? Read(ref reader, lengthPlusOne - 1).ToArray() : null;

    private static ReadOnlySpan<byte> Read(ref PackReader reader, long length) =>
        reader.TryReadBytes(checked((int)length), out var bytes) ? bytes : throw new InvalidDataException("a packed batch is cut short");
}
